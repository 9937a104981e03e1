"""Making the `cells` and `borders` tables from a user's polygons."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.geometry.geodesy import measure
from pypath_geo.geometry.vectors import sound_features
from pypath_geo.grid.borders import borders_of
from pypath_geo.grid.repair import only_polygons, repaired

MAX_CELLS = 5_000_000
RESERVED = {"cell", "area_km2", "geometry", "fid", "geom"}  # GeoPackage keeps the last two for itself


class Tables(NamedTuple):
    cells: GeoDataFrame
    borders: pd.DataFrame
    repairs: Counter[str]
    generated: bool = False  # the cells stand for nothing of the user's, so area may pass between them


def check_count(count: float, cause: str, fix: str) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{cause} would make about {count:,.0f} cells; the limit is {MAX_CELLS:,}. {fix}")


def coverage_from(
    frame: GeoDataFrame, name: str, crs: Any, tolerance_m: float
) -> tuple[GeoDataFrame, Counter[str]]:
    """Raw features as a sound coverage, and counts of the repairs."""
    check_count(len(frame), name, "Merge cells, or take a smaller area.")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(drop=all(level in frame.columns for level in frame.index.names))
    frame, mended = sound_features(frame, name, crs)
    frame, matched = repaired(only_polygons(frame, name), tolerance_m, name)
    return frame, mended + matched


def tables_of(coverage: GeoDataFrame, repairs: Counter[str], name: str) -> Tables:
    """Number and measure the cells of a coverage, and find their borders."""
    cells = coverage.reset_index(drop=True)
    try:
        measures = measure(cells.geometry)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if (flat := ~(measures.area_km2 > 0)).any():
        raise InputError(
            f"Too thin to be a cell in {name}: feature {listing(coverage.index[flat])}. Delete it."
        )
    ours = {"cell": np.arange(len(cells)), "area_km2": measures.area_km2}
    for column, values in ours.items():
        theirs = cells.get(column)
        if (
            isinstance(theirs, pd.Series)
            and theirs.dtype.kind in "if"
            and np.allclose(theirs, values, 1e-9, 0)
        ):
            del cells[column]
    cells.columns = _free_names([str(column) for column in cells.columns], name)
    for position, (column, values) in enumerate(ours.items()):
        cells.insert(position, column, values)
    return Tables(cells, borders_of(cells.geometry, measures), repairs)


def _free_names(columns: list[str], name: str) -> list[str]:
    """Names that differ from ours and from each other in more than letter case, as GeoPackage demands."""
    taken, names = set(RESERVED), []
    own = {column.lower() for column in columns}
    for column in columns:
        free = column
        while column != "geometry" and (free.lower() in taken or (free != column and free.lower() in own)):
            free += "_source"
        taken.add(free.lower())
        names.append(free)
    if changes := [
        f'"{old}" is kept as "{new}"' for old, new in zip(columns, names, strict=True) if old != new
    ]:
        warn(f"A column name of {name} is already in use in a grid: {listing(changes)}.")
    return names
