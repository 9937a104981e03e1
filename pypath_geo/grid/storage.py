"""Saving a grid: a GeoPackage of `cells` and `borders`, or its neighbours alone as .gal or .gwt."""

import hashlib
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from scipy.sparse import csr_array

from pypath_geo.errors import InputError, listing
from pypath_geo.geometry.vector_files import plain_name, reading
from pypath_geo.outputs import check_ending, whole_file

_CHECKSUM = "PYPATH_GEO_POLYGONS"
_BORDER_COLUMNS = ["a", "b", "length_km", "distance_km"]
WEIGHTS_SUFFIXES = (".gal", ".gwt")


def write_grid(cells: GeoDataFrame, borders: pd.DataFrame, path: Path, overwrite: bool) -> None:
    check_ending(path, [".gpkg"])
    with whole_file(path, overwrite) as target, plain_name(target) as temporary:
        try:
            pyogrio.write_dataframe(
                cells,
                temporary,
                layer="cells",
                driver="GPKG",
                dataset_options={"VERSION": "1.3"},
            )
            # The checksum goes with the borders, since an editor may replace the whole of `cells`.
            stamp = {_CHECKSUM: _checksum(cells)}
            pyogrio.write_dataframe(borders, temporary, layer="borders", driver="GPKG", layer_metadata=stamp)
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from error


def is_grid_file(path: str | Path, layer: str | None) -> bool:
    if not str(path).lower().endswith(".gpkg") or (layer or "cells").lower() != "cells":
        return False
    try:
        with reading(path), plain_name(path) as plain, warnings.catch_warnings(action="ignore"):
            both = {"cells", "borders"} <= set(pyogrio.list_layers(plain)[:, 0])
            return both and {"a", "b"} <= set(pyogrio.read_info(plain, layer="borders")["fields"])
    except InputError:
        return False  # it may hold a raster; if it is damaged, reading it will say so


def saved_borders(path: str | Path, cells: GeoDataFrame) -> pd.DataFrame | None:
    """The borders of a grid file, checked; None if its polygons were edited after it was written."""
    with reading(path), plain_name(path) as plain, warnings.catch_warnings(action="ignore"):
        saved = (pyogrio.read_info(plain, layer="borders")["layer_metadata"] or {}).get(_CHECKSUM)
        if saved not in (None, _checksum(cells)):
            return None
        borders = pyogrio.read_dataframe(plain, layer="borders", read_geometry=False)
    fix = "Correct it, or delete the table `borders` to have everything measured again."
    lacking = [column for column in ("cell", "area_km2") if column not in cells]
    if lacking := lacking + [column for column in _BORDER_COLUMNS if column not in borders]:
        raise InputError(f"The grid {path} lacks the column {listing(lacking)}. {fix}")
    a, b, length, distance = (_numbers(borders[column]) for column in _BORDER_COLUMNS)
    a, b, number, area = (
        np.minimum(a, b),
        np.maximum(a, b),
        np.arange(len(cells)),
        _numbers(cells["area_km2"]),
    )
    rules = {
        "`cells`, cell must count up from 0": _numbers(cells["cell"]) != number,
        "`cells`, area_km2 must be above 0": ~(area > 0),
        "`cells`, each row needs a polygon": ~(shapely.area(cells.geometry.to_numpy()) > 0),
        "`borders`, a and b must be two different cells": ~((a >= 0) & (a < b) & (b < len(cells)))
        | (a != a.round())
        | (b != b.round()),
        "`borders`, each pair must come once": pd.Index(a * len(cells) + b).duplicated(),
        "`borders`, length_km must be 0 or more": ~(length >= 0),
        "`borders`, distance_km must be above 0": ~(distance > 0),
    }
    for rule, broken in rules.items():
        if broken.any():
            raise InputError(f"In {path}, table {rule}: see row {listing(np.flatnonzero(broken) + 1)}. {fix}")
    return borders.assign(a=a.astype(np.int64), b=b.astype(np.int64), length_km=length, distance_km=distance)


def _numbers(column: pd.Series) -> np.ndarray:
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _checksum(cells: GeoDataFrame) -> str:
    """Of the vertices alone, since writing may turn a polygon into a multipolygon of one part."""
    shapes = cells.geometry.to_numpy()
    digest = hashlib.sha256(shapely.get_num_coordinates(shapes).astype("<i8").tobytes())
    digest.update(shapely.get_coordinates(shapes).astype("<f8", copy=False).data)
    return digest.hexdigest()


def write_weights(matrix: csr_array, path: Path, overwrite: bool) -> None:
    """The neighbours as GeoDa, PySAL and R's spdep read them. Ids are the `cell` column."""
    title = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)
    with whole_file(path, overwrite) as temporary, temporary.open("w", encoding="ascii") as file:
        file.write(f"0 {matrix.shape[0]} {title} cell\n")
        for cell in range(matrix.shape[0]):
            own = slice(matrix.indptr[cell], matrix.indptr[cell + 1])
            others, weights = matrix.indices[own].tolist(), matrix.data[own].tolist()
            if path.suffix.lower() == ".gal":
                file.write(f"{cell} {len(others)}\n{' '.join(map(str, others))}\n")
            else:
                # A link of weight 0 to itself keeps a lone cell in the file.
                pairs = zip(others or [cell], weights or [0.0], strict=True)
                file.writelines(f"{cell} {other} {km!r}\n" for other, km in pairs)
