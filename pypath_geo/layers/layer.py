"""A value for every cell in any month, from any kind of source.

The raster libraries are slow to load, so only files bring them in.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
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
from pypath_geo.layers.rasters.conditions import Choice, parse_conditions
from pypath_geo.layers.rasters.series import as_pattern, is_series, series_files
from pypath_geo.layers.timeline import Timeline, timeline
from pypath_geo.layers.totals import RasterTotals, vector_totals
from pypath_geo.layers.vectors import vector_means, vector_share

# Gives the mean of the maps at these positions for each cell, with NaN for no data.
Reader = Callable[[Sequence[int]], NDArray[np.float64]]


class Layer:
    """A fixed map or a climatology is read at once. A dated series is read one step at a time."""

    def __init__(
        self,
        name: str,
        read: Reader,
        timeline: Timeline,
        gaps: Gaps,
        scale: float = 1,
        offset: float = 0,
        units: str = "",
    ) -> None:
        """`units` are those of the source, before `scale` and `offset`."""
        self.name, self.timeline, self.gaps, self.units = name, timeline, gaps, units
        self.scale, self.offset, self._read = scale, offset, read
        self._held: dict[int, NDArray[np.float64]] = {}
        self._keeps = timeline.repeats
        if timeline.repeats:
            for step in range(len(timeline.steps)):
                self.values(step)

    @property
    def varies(self) -> bool:
        return len(self.timeline.steps) > 1

    @property
    def is_along_grid(self) -> bool:
        """Whether it is a velocity along an ocean model's own x or y, which need not be east or north."""
        return getattr(self._read, "direction", None) is not None

    @cached_property
    def parts(self) -> tuple["Layer", ...]:
        """The eastward and the northward part of such a velocity."""
        if self.offset:
            raise InputError(f'{self.name} is turned to east and north, so "offset" cannot apply. Remove it.')
        readers = (partial(self._read, towards=towards) for towards in (0, 1))  # type: ignore[call-arg]
        return tuple(
            Layer(self.name, read, self.timeline, self.gaps, self.scale, 0, self.units) for read in readers
        )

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
            values = self._read(self.timeline.steps[step]) * self.scale + self.offset
            self._held[step] = self.gaps.filled(values, name)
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
    level: Any = None,
    grid_file: str | Path | None = None,
    totals: bool = False,
) -> Layer:
    """A source's values on the cells of a grid. docs/layers.md describes the sources and the options.

    `name` is what messages call a source that the user would not know by its own name.
    """
    name = name or name_of(source)
    for key, number in {"scale": scale, "offset": offset, "fill": fill}.items():
        if number is not None and not np.isfinite(number):
            raise InputError(f'{name}: "{key}" is {number}. Give a finite number.')
    columns = [column] if isinstance(column, str) else list(column or [])
    source = as_pattern(source) if isinstance(source, str | Path) else source
    read: Reader
    units = ""
    if holds_rasters(source, layer):
        refuse_options(name, "a raster", layer=layer, column=None if columns in ([], ["value"]) else column)
        conditions = parse_conditions(where, name)
        share = not columns and any(condition.subject == "value" for condition in conditions)
        choice = Choice(variable, level, band, conditions, share, crs, grid_file, bool(start and every))
        read, count, months, units = _of_rasters(grid, source, choice, fill, totals, name)
    else:
        refuse_options(name, "not a raster", variable=variable, band=band, level=level, grid_file=grid_file)
        if isinstance(source, str | Path | GeoDataFrame):
            features = read_features(source, layer=layer, crs=crs, where=where)
            values = (_of_totals if totals else _of_features)(grid, features, columns, name)
        else:
            refuse_options(name, "not a file", layer=layer, where=where, crs=crs, totals=totals or None)
            values = _of_table(grid, source, columns, name)
        read, count, months = partial(_mean_of_rows, values), len(values), None
    return Layer(
        name, read, timeline(count, months, start, every, name), Gaps(grid, fill), scale, offset, units
    )


def _of_rasters(
    grid: Tessellation, source: str | Path, choice: Choice, fill: float | None, totals: bool, name: str
) -> tuple[Reader, int, list[int] | None, str]:
    """The reader, with the count of its maps, their months and their units."""
    from pypath_geo.layers.rasters.files import local_netcdf
    from pypath_geo.layers.rasters.stack import RasterValues, open_stack

    files = series_files(source) if is_series(source) else {source: ""}
    if first := local_netcdf(next(iter(files))):
        from pypath_geo.layers.ocean.values import OceanValues
        from pypath_geo.layers.ocean.variable import is_ocean_model

        if choice.level is not None or choice.grid_file or is_ocean_model(first, choice.variable, choice.crs):
            refuse_options(name, "an ocean model", totals=totals or None)
            model = OceanValues(
                grid, {Path(file).resolve(): label for file, label in files.items()}, choice, name
            )
            return model, model.count, model.months, model.units
    refuse_options(name, "no NetCDF file on this computer", level=choice.level, grid_file=choice.grid_file)
    on_value = [condition for condition in choice.conditions if condition.subject == "value"]
    levels = [condition for condition in choice.conditions if condition.subject != "value"]
    stack = open_stack(source, choice.variable, choice.band, choice.crs, levels, choice.dated)
    if totals:
        refuse_options(name, "read as totals", where=on_value or None)
        return RasterTotals(grid, stack), len(stack.maps), stack.months if len(stack.maps) > 1 else None, ""
    read = RasterValues(grid, stack, on_value, choice.share)
    units = stack.maps[0][0].units
    if len(stack.maps) > 1:
        return read, len(stack.maps), stack.months, units
    means, presence = read.only_map()
    if not fill and presence is not None:
        if fill is None:
            warn(
                f"{name} holds only 1 and no data, so it is read as the share of each cell that it covers. "
                "State fill = 0 to confirm that, or fill = 1 for a layer of 1 everywhere."
            )
        means = presence
    return partial(_mean_of_rows, means[None]), 1, None, units


def holds_rasters(source: object, layer: str | None) -> bool:
    """A GeoPackage can hold both kinds; naming a layer asks for its vectors."""
    if not isinstance(source, str | Path):
        return False
    from pypath_geo.layers.rasters.files import is_raster

    return is_series(as_pattern(source)) or (
        is_raster(source) and not (layer and ".gpkg" in str(source).lower())
    )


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


def _of_totals(
    grid: Tessellation, features: GeoDataFrame, columns: list[str], name: str
) -> NDArray[np.float64]:
    """Without a column, each feature counts as 1."""
    values = column_values(features, columns, name) if columns else np.ones((1, len(features)))
    return vector_totals(grid, features, values, name)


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
