"""Vector features from a file or a frame, made sound."""

import io
import os
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyogrio.errors import DataLayerError

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.geometry.antimeridian import mended
from pypath_geo.geometry.crs import settled_crs
from pypath_geo.geometry.shapes import made_valid
from pypath_geo.geometry.vector_files import read_layer

Source: TypeAlias = str | Path | GeoDataFrame | GeoSeries


def source_name(source: object) -> str:
    """What messages call a source."""
    return str(source) if isinstance(source, str | os.PathLike) else f"the {type(source).__name__}"


def read_features(
    source: Source, *, layer: str | None = None, crs: Any = None, where: str | None = None
) -> GeoDataFrame:
    """Features with a CRS, numbered from 0: two-dimensional, valid, not empty, and cut at the antimeridian.

    Longitudes stay in the file's own range, which may be 0 to 360. `where` is an SQL condition.
    """
    frame, _ = sound_features(raw_features(source, layer, where), source_name(source), crs)
    return frame.reset_index(drop=True)


def raw_features(source: Source, layer: str | None = None, where: str | None = None) -> GeoDataFrame:
    """The features as they stand, with the shapes in a column named "geometry"."""
    if isinstance(source, shapely.Geometry):
        source = GeoSeries([source])
    if isinstance(source, GeoSeries):
        source = GeoDataFrame(geometry=source.rename("geometry"))
    if isinstance(source, str | os.PathLike):
        frame = read_layer(str(source), layer, where)
    elif isinstance(source, GeoDataFrame) and source.active_geometry_name in source.columns:
        frame = source if where is None else _selected(source, where)
    else:
        raise InputError(f"Expected a path or a GeoDataFrame with geometry, not {source_name(source)}.")
    if frame.empty:
        condition = f' where "{where}". Check the condition' if where else ". Choose another file or layer"
        raise InputError(f"{source_name(source)} has no features{condition}.")
    if frame.active_geometry_name != "geometry":
        frame = frame.rename(columns={"geometry": "geometry_source"}).rename_geometry("geometry")
    return frame


def sound_features(frame: GeoDataFrame, name: str, crs: Any = None) -> tuple[GeoDataFrame, Counter[str]]:
    """A mended copy, indexed by each feature's row in the source from 1, and counts of what was mended."""
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    shapes = frame.geometry.to_numpy().copy()
    deep = shapely.get_coordinate_dimension(shapes) > 2
    shapes[deep] = shapely.force_2d(shapes[deep])
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if absent.all():
        raise InputError(f"The features of {name} have no shapes. Choose another file or layer.")
    bounds = shapely.bounds(shapes)
    with np.errstate(invalid="ignore", over="ignore"):
        broken = ~absent & ~np.isfinite(bounds.sum(axis=1) + shapely.length(shapes))
    if broken.any():
        rows = listing(frame.index[broken])
        raise InputError(f"Coordinates are not numbers in feature {rows} of {name}. Redraw or delete it.")
    extent = np.r_[np.nanmin(bounds[:, :2], axis=0), np.nanmax(bounds[:, 2:], axis=0)]
    crs = settled_crs(frame.crs, crs, extent, name)

    shapes, jumped = mended(shapes, crs)
    if jumped.any():
        warn(
            f"In {name}, an edge of feature {listing(frame.index[jumped])} spans over half the Earth. It is "
            "taken to go the short way, across the map's edge; if the long way is meant, add vertices to it."
        )
    invalid = ~absent & ~shapely.is_valid(shapes)
    shapes[invalid] = made_valid(shapes[invalid])
    absent |= shapely.is_empty(shapes)
    if absent.all():
        raise InputError(f"The shapes of {name} have all collapsed to nothing. Redraw them.")
    if absent.any():
        warn(f"Left out of {name} for having no shape: feature {listing(frame.index[absent])}.")
    counts = {
        "empty features left out": absent.sum(),
        "invalid shapes mended": invalid.sum(),
        "shapes cut at the antimeridian": jumped.sum(),
    }
    frame["geometry"] = GeoSeries(shapes, index=frame.index, crs=crs)
    return frame[~absent], Counter(counts)


def _selected(frame: GeoDataFrame, where: str) -> GeoDataFrame:
    """Rows by an SQL condition. GDAL judges it, so that it means what it would for a file."""
    table = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    try:
        buffer = io.BytesIO()
        pyogrio.write_dataframe(table, buffer, driver="GPKG", layer="rows", FID="_row")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*non conformant file extension")  # a buffer has no name
            rows = pyogrio.read_dataframe(buffer.getvalue(), where=where, fid_as_index=True).index
    except (ValueError, DataLayerError) as error:
        raise InputError(
            f"Cannot select where = \"{where}\". Write SQL such as class = 'mud', "
            f"with the columns {listing(table.columns, 30)}."
        ) from error
    return frame.iloc[np.sort(rows) - 1]
