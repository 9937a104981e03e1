"""A value for every cell in any month, from any kind of source.

The raster libraries are slow to load, so only files bring them in.
"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.geometry.vectors import read_features
from pypath_geo.layers.columns import array_values, column_values, in_cell_order
from pypath_geo.layers.gaps import Gaps
from pypath_geo.layers.rasters.conditions import parse_conditions
from pypath_geo.layers.rasters.series import is_series
from pypath_geo.layers.timeline import Timeline, timeline
from pypath_geo.layers.vectors import vector_means, vector_share

# Gives the mean of the maps at these positions for each cell, with NaN for no data.
Reader = Callable[[Sequence[int]], NDArray[np.float64]]


class Layer:
    """A fixed map or a climatology is read at once. A dated series is read one step at a time."""

    def __init__(
        self, name: str, read: Reader, timeline: Timeline, gaps: Gaps, scale: float = 1, offset: float = 0
    ) -> None:
        self.name = name
        self.timeline = timeline
        self._read = read
        self._gaps = gaps
        self._scale, self._offset = scale, offset
        self._held: dict[int, NDArray[np.float64]] = {}
        self._keeps = timeline.repeats
        if timeline.repeats:
            for step in range(len(timeline.steps)):
                self.values(step)

    @property
    def varies(self) -> bool:
        return len(self.timeline.steps) > 1

    def at(self, year: int, month: int) -> NDArray[np.float64]:
        """Finite values per cell in a month from 1 to 12: the same array for as long as they hold."""
        return self.values(self.timeline.step(year, month))

    def check_span(self, first_year: int, last_year: int) -> None:
        """Warn or raise now if the layer cannot serve a run over these years."""
        self.timeline.check_span(first_year, last_year, self.name)
        self.at(last_year, 12)
        self.at(first_year, 1)

    def hold_span(self, first_year: int, last_year: int) -> None:
        """Read these years now and keep them, so that the files are not needed again."""
        self._keeps = True
        for year in range(first_year, last_year + 1):
            for month in range(1, 13):
                self.at(year, month)

    def values(self, step: int) -> NDArray[np.float64]:
        """Finite values per cell in one step of the timeline."""
        if step not in self._held:
            if not self._keeps:
                self._held.clear()
            name = f"{self.name} ({self.timeline.label(step)})" if self.varies else self.name
            values = self._read(self.timeline.steps[step]) * self._scale + self._offset
            self._held[step] = self._gaps.filled(values, name)
        return self._held[step]


def open_layer(
    grid: Tessellation,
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
        from pypath_geo.layers.rasters.stack import RasterValues, open_stack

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
    from pypath_geo.layers.rasters.files import is_raster

    return is_series(source) or (is_raster(source) and not (layer and ".gpkg" in str(source).lower()))


def name_of(source: object) -> str:
    if isinstance(source, str | Path):
        return str(source)
    if isinstance(source, pd.Series) and source.name is not None:
        return f'The Series "{source.name}"'
    return f"The {type(source).__name__ if isinstance(source, pd.Series | pd.DataFrame) else 'array'}"


def _of_features(
    grid: Tessellation, features: GeoDataFrame, columns: list[str], name: str
) -> NDArray[np.float64]:
    if columns:
        return vector_means(grid, features, column_values(features, columns, name), name)
    share = vector_share(grid, features, name)
    if not share.any():
        warn(f"{name} covers none of the grid, so the layer is 0 everywhere. Check its CRS and its place.")
    return share[None]


def _of_table(grid: Tessellation, source: object, columns: list[str], name: str) -> NDArray[np.float64]:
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
