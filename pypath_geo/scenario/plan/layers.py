"""Named layers, as the fields that the engine reads."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.engine.inputs import Constant, Field
from pypath_geo.errors import InputError
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.public import SOURCES, Window, fetched, window_of
from pypath_geo.layers.units import metres_a_second
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import AlreadyReported, Problems
from pypath_geo.scenario.keys.layers import LayerSettings
from pypath_geo.scenario.keys.names import find_name, known_name
from pypath_geo.scenario.plan.fields import LayerField, Within, derive, first_year, series_field
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries

if TYPE_CHECKING:
    from pypath_geo.layers.layer import Layer


class Layers:
    """The entries of [layers] and the grid's numeric columns, by name. `used` are the names asked for."""

    def __init__(
        self,
        entries: Mapping[str, LayerSettings],
        grid: Grid | None,
        calendar: Calendar,
        cache: Cache,
        problems: Problems,
    ) -> None:
        self.entries, self.grid = entries, grid
        self.columns = [] if grid is None else cache.call(_numeric_columns, grid)
        self.cells = 1 if grid is None else len(grid)
        self.used: set[str] = set()
        self._calendar, self._cache, self._problems = calendar, cache, problems
        self._fields: dict[str, Field | None] = {}  # None for one that could not be opened
        self._layers: dict[str, Layer] = {}
        self._parts: list[Field] = []

    def get(self, name: str) -> Field:
        """A layer of [layers], or else a numeric column of the grid."""
        assert self.grid is not None
        known = [*self.entries, *self.columns]
        if not find_name(name, known) and (column := find_name(name, self.grid.cells.columns)):
            raise InputError(
                f'the grid\'s column "{column}" does not hold numbers. Convert it, or for one class make a '
                "column of 1 and 0."
            )
        name = find_name(name, self.entries) or known_name(name, known, "layer")
        self.used.add(name)
        if name not in self._fields:
            self._fields[name] = None
            with self._problems.at(*(("layers", name) if name in self.entries else self._problems.key)):
                self._fields[name] = self._open(self.grid, name)
        field = self._fields[name]
        if field is None:
            raise AlreadyReported
        return field

    def units(self, name: str) -> str:
        """The source's own, unless `scale` or `offset` may have changed them."""
        layer = self._layer(name)
        return layer.units if (abs(layer.scale), layer.offset) == (1, 0) else ""

    def velocity(self, name: str, towards: int) -> list[Field | None]:
        """The eastward and northward parts, in m/s, of a layer that is given as east (0) or north (1)."""
        layer = self._layer(name)
        factor = metres_a_second(layer.units) if layer.units else 1.0
        if factor is None and abs(layer.scale) == 1:
            self._problems.warn(
                f'its units, "{layer.units}", are not known as a speed. They are taken as m/s.'
            )
        # A scale that is nearer to the units' own factor than to 1 has converted them already.
        if factor is None or (
            layer.scale and abs(np.log(abs(layer.scale) / factor)) < abs(np.log(abs(layer.scale)))
        ):
            factor = 1.0
        parts = [self.get(name) if part == towards else None for part in (0, 1)]
        if layer.is_along_grid:
            parts = list(map(self._field, layer.parts))
            self._parts += filter(None, parts)
        return [
            part and (part if factor == 1 else derive(partial(np.multiply, factor), part)) for part in parts
        ]

    def _layer(self, name: str) -> "Layer":
        self.get(name)
        return self._layers[find_name(name, self.entries) or known_name(name, self._layers, "layer")]

    def or_series(self, name: str, series: TimeSeries) -> Field:
        """A layer, or else a series that holds in every cell. Without a grid it has one cell."""
        layers = [] if self.grid is None else [*self.entries, *self.columns]
        kind = "series (a layer needs a grid) named" if self.grid is None else "layer or series"
        name = known_name(name, [*layers, *series.entries], kind)
        return self.get(name) if name in layers else series_field(series.get(name, -np.inf), self.cells)

    def amount(self, name: str, most: float = np.inf) -> Field:
        """A layer that may not be negative. Its first year is checked now, and the rest as the run goes."""
        field = derive(Within(f'the layer "{name}"', most), self.get(name))
        first_year(field)
        return field

    def positive_somewhere(self, name: str) -> Field:
        """A layer on any scale, which therefore has to be positive somewhere at the start."""
        field = self.amount(name)
        if not field(0).any():
            raise InputError(f'the layer "{name}" is 0 in every cell. Check its file, column and `where`.')
        return field

    def open_unused(self) -> None:
        """Their problems are reported now, and variants that do use them find them loaded."""
        for name in self.entries if self.grid is not None else ():
            if name not in self.used and not self._problems.source("layers", name).stored:
                with self._problems.at("layers", name):
                    self.get(name)
                self.used.discard(name)

    def hold(self) -> None:
        """Read every step of the dated layers, for runs that share them or that cannot reach their files."""
        for field in *self._fields.values(), *self._parts:
            if isinstance(field, LayerField):
                field.layer.hold_span(self._calendar.start, self._calendar.last_year)

    def _open(self, grid: Grid, name: str) -> Field:
        # A run without layers starts faster without the raster libraries.
        from pypath_geo.layers.layer import open_layer

        entry = self.entries.get(name)
        options: dict[str, Any] = {"column": name}
        if entry is not None:
            options = {key: value for key, value in entry if key in entry.model_fields_set}
        if public := options.pop("source", None):
            if "path" in options:
                raise InputError("give either `path` or `source`, not both.")
            own, path = SOURCES[public].options, fetched(public, self._cache.call(_window, grid))
            options = {"path": path, **own, **options, "scale": own.get("scale", 1) * options.get("scale", 1)}
        source = options.pop("path", None)
        base, years, by_ratio = (options.pop(key, None) for key in ("change_on", "reference_years", "change"))
        if (base is None) != (years is None):
            raise InputError("give both `change_on` and `reference_years`, such as [1995, 2014], or neither.")
        if isinstance(source, Path) and source.name in self.columns and not source.exists():
            raise InputError(
                f'there is no file {source}. For the grid\'s column, set column = "{source.name}".'
            )
        stored = self._problems.source("layers", name, "path").stored
        title = "The stored map" if stored and source is not None else None
        if source is None:
            source, title = grid.cells, f'The layer "{name}"'
            if isinstance(column := options.get("column") or name, str):
                options["column"] = known_name(column, self.columns, "numeric column of the grid named")
        layer = self._cache.call(open_layer, grid, source, title, **options)
        if isinstance(source, GeoDataFrame) and not options.keys() & {"column", "where", "totals"}:
            self._warn_of_share(name, source, layer.at(self._calendar.start, 1))
        if base is not None:
            from pypath_geo.layers.projections import changed

            if self._fields.get(find_name(base, self.entries) or base, True) is None:
                raise InputError(
                    f'change_on leads back to "{base}", or that layer cannot be read. Name another.'
                )
            layer = self._cache.call(changed, layer, self._layer(base), years, by_ratio == "ratio")
        self._layers[name] = layer
        return self._field(layer)

    def _field(self, layer: "Layer") -> Field:
        if not layer.varies:
            return Constant(layer.at(self._calendar.start, 1))
        layer.check_span(self._calendar.start, self._calendar.last_year)
        return LayerField(layer, self._calendar.start)

    def _warn_of_share(self, name: str, polygons: GeoDataFrame, shares: Floats) -> None:
        """Polygons without `column` give the share covered, where their values may have been meant."""
        columns = list(map(str, polygons.select_dtypes("number").columns))
        own = find_name(name, columns)
        if own or (columns and np.allclose(shares, 1, atol=1e-3)):
            self._problems.warn(
                "it is the share of each cell that the polygons cover. For their values, name a column, "
                f'such as column = "{own or columns[0]}".'
            )


def _window(grid: Grid) -> Window:
    return window_of(grid.cells.geometry)


def _numeric_columns(grid: Grid) -> list[str]:
    types = grid.cells.dtypes
    return [str(name) for name, kind in types.items() if pd.api.types.is_numeric_dtype(kind)]
