"""One way in for every kind of layer. The raster libraries are slow to load, so only files bring them in."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.columns import array_values, column_values, in_cell_order
from pypath_geo.layers.conditions import parse_conditions
from pypath_geo.layers.gaps import Gaps
from pypath_geo.layers.layer import Layer, Reader
from pypath_geo.layers.series import is_series
from pypath_geo.layers.steps import timeline
from pypath_geo.layers.vector_values import vector_means, vector_share


def open_layer(
    grid: Grid,
    source: Any,
    name: str | None = None,
    /,
    *,
    variable: str | None = None,
    band: int | None = None,
    layer: str | None = None,
    column: str | Sequence[str] | None = None,
    where: str | None = None,
    crs: object = None,
    scale: float = 1,
    offset: float = 0,
    fill: float | None = None,
    start: int | str | None = None,
    every: str | None = None,
) -> Layer:
    """A source's values on the cells of a grid. docs/layers.md describes the sources and the options.

    `name` is what messages call a source that the user would not know by its own name.
    """
    name = name or name_of(source)
    for key, number in {"scale": scale, "offset": offset, "fill": fill}.items():
        if number is not None and not np.isfinite(number):
            raise InputError(f'{name}: "{key}" is {number}. Give a finite number.')
    columns = [column] if isinstance(column, str) else list(column or [])
    read: Reader
    if holds_rasters(source, layer):
        from pypath_geo.layers.raster_values import RasterValues
        from pypath_geo.layers.stack import open_stack

        refuse_options(name, "a raster", layer=layer, column=None if columns in ([], ["value"]) else column)
        conditions = parse_conditions(where, name)
        on_value = [condition for condition in conditions if condition.subject == "value"]
        levels = [condition for condition in conditions if condition.subject != "value"]
        stack = open_stack(source, variable, band, crs, levels, dated=bool(start and every))
        read = RasterValues(grid, stack, on_value, share=bool(on_value) and not columns)
        count, months = len(stack.maps), stack.months
    else:
        refuse_options(name, "not a raster", variable=variable, band=band)
        if isinstance(source, str | Path | GeoDataFrame):
            values = _of_features(
                grid, read_features(source, layer=layer, crs=crs, where=where), columns, name
            )
        else:
            refuse_options(name, "not a file", layer=layer, where=where, crs=crs)
            values = _of_table(grid, source, columns, name)
        read, count, months = partial(_mean_of_rows, values), len(values), None
    return Layer(name, read, timeline(count, months, start, every, name), Gaps(grid, fill), scale, offset)


def holds_rasters(source: object, layer: str | None) -> bool:
    """A GeoPackage can hold both kinds; naming a layer asks for its vectors."""
    if not isinstance(source, str | Path):
        return False
    from pypath_geo.layers.raster_files import is_raster

    return is_series(source) or (is_raster(source) and not (layer and ".gpkg" in str(source).lower()))


def name_of(source: object) -> str:
    if isinstance(source, str | Path):
        return str(source)
    if isinstance(source, pd.Series) and source.name is not None:
        return f'The Series "{source.name}"'
    return f"The {type(source).__name__ if isinstance(source, pd.Series | pd.DataFrame) else 'array'}"


def _of_features(grid: Grid, features: GeoDataFrame, columns: list[str], name: str) -> NDArray[np.float64]:
    if columns:
        return vector_means(grid, features, column_values(features, columns, name), name)
    share = vector_share(grid, features, name)
    if not share.any():
        warn(f"{name} covers none of the grid, so the layer is 0 everywhere. Check its CRS and its place.")
    return share[None]


def _of_table(grid: Grid, source: object, columns: list[str], name: str) -> NDArray[np.float64]:
    if isinstance(source, pd.DataFrame):
        return column_values(in_cell_order(source, len(grid), name), columns or list(source.columns), name)
    refuse_options(name, "not a table", column=columns or None)
    return array_values(source, len(grid), name)


def _mean_of_rows(values: NDArray[np.float64], positions: Sequence[int]) -> NDArray[np.float64]:
    return values[list(positions)].mean(axis=0)


def refuse_options(name: str, kind: str, **options: object) -> None:
    for key, value in options.items():
        if value is not None:
            raise InputError(f'{name} is {kind}, so "{key}" does not apply to it. Remove "{key}".')
