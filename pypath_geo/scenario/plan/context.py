"""What resolution works from: the merged keys, the web, the grid, and named layers and series."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.engine.inputs import Constant, Field
from pypath_geo.errors import InputError, suggestion, warn
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.tables import read_table
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Memory
from pypath_geo.scenario.files.merging import find_name
from pypath_geo.scenario.files.problems import AlreadyReported
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.messages import Key, key_text
from pypath_geo.scenario.keys.settings import SeriesSettings, Settings
from pypath_geo.scenario.keys.values import Column
from pypath_geo.scenario.plan.fields import LayerField, Within, derive, first_year, series_field
from pypath_geo.scenario.plan.time_series import by_year, column_numbers, monthly


class Context:
    """Work inside `with context.at(key)`: an InputError there is noted against that key, and work goes on."""

    web: FoodWeb
    grid: Grid | None = None
    for_running = False  # true allows work that is too slow for a check, such as trial runs

    def __init__(self, sources: Sequence[Stated], memory: Memory) -> None:
        self.sources = sources
        self.memory = memory
        self.settings = Settings()
        self.group_names: list[str] = []
        self.fleet_names: list[str] = []
        self.problems: list[str] = []
        self.used: set[tuple[str, str]] = set()
        self._key: Key = ()
        self._faults: set[object] = set()
        self._layers: dict[str, Field | None] = {}

    @property
    def start(self) -> int:
        return self.settings.time.start or 2000

    @property
    def months(self) -> int:
        return 12 * self.settings.time.years

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        outer, self._key = self._key, key
        try:
            yield
        except AlreadyReported:
            pass
        except (InputError, OSError) as error:
            # A fault under "*" would otherwise be listed for every group.
            fault = self.source(*key).origin, key[0], key[2:], str(error)
            if fault not in self._faults or key[0] not in {"groups", "fleets"}:
                self.problems.append(f"{self.label(*key)}: {error}")
            self._faults.add(fault)
        finally:
            self._key = outer

    def source(self, *key: str | int) -> Stated:
        """The strongest source that states this key, or as much of it as any does."""
        return max(reversed(self.sources), key=lambda source: _depth(source.keys, key))

    def label(self, *key: str | int) -> str:
        return f"{self.source(*key).origin}: {key_text(key)}"

    def doubt(self, message: str) -> None:
        """Warn about the current key, unless it is only part of a stored scenario."""
        if not self.source(*self._key).stored:
            warn(f"{self.label(*self._key)}: {message}")

    def name(self, name: str, known: Collection[str], kind: str) -> str:
        found = find_name(name, known)
        if found is None:
            raise InputError(f'there is no {kind} "{name}". {suggestion(name, known)}')
        return found

    def group(self, name: str) -> int:
        return self.group_names.index(self.name(name, self.group_names, "group"))

    def fleet(self, name: str) -> int:
        return self.fleet_names.index(self.name(name, self.fleet_names, "fleet"))

    def numbers(self, given: list[float] | Column) -> Floats:
        if isinstance(given, list):
            return np.array(given)
        if not isinstance(given.path, Path):
            raise InputError("path should name a CSV file on this computer.")
        return self.memory.call(column_numbers, self.memory.call(read_table, given.path), given.column)

    def series(self, name: str, least: float = 0.0) -> Floats:
        """A series' value in every month of the run."""
        name = self.name(name, self.settings.series, "series")
        self.used.add(("series", name))
        given = self.settings.series[name]
        if isinstance(given, SeriesSettings):
            values = monthly(self.numbers(given.values), given.seasonal, self.months)
        else:
            values = by_year(given, self.start, self.months)
        if values.min() < least:
            raise InputError(f'the series "{name}" falls to {values.min():g}, but must be {least:g} or more.')
        return values

    def layer(self, name: str) -> Field:
        """A layer of [layers], or else a numeric column of the grid."""
        assert self.grid is not None
        known = [*self.settings.layers, *self.memory.call(numeric_columns, self.grid)]
        if not find_name(name, known) and (column := find_name(name, self.grid.cells.columns)):
            raise InputError(
                f'the grid\'s column "{column}" does not hold numbers. Convert it, or for one class make a '
                "column of 1 and 0."
            )
        name = find_name(name, self.settings.layers) or self.name(name, known, "layer")
        self.used.add(("layers", name))
        if name not in self._layers:
            self._layers[name] = None
            with self.at(*(("layers", name) if name in self.settings.layers else self._key)):
                self._layers[name] = self._open(self.grid, name)
        field = self._layers[name]
        if field is None:
            raise AlreadyReported
        return field

    def condition(self, name: str) -> Field:
        """A layer, or else a series that holds in every cell. Without a grid it has one cell."""
        layers = (
            []
            if self.grid is None
            else [*self.settings.layers, *self.memory.call(numeric_columns, self.grid)]
        )
        kind = "series (a layer needs a grid) named" if self.grid is None else "layer or series"
        name = self.name(name, [*layers, *self.settings.series], kind)
        if name in layers:
            return self.layer(name)
        return series_field(self.series(name, -np.inf), 1 if self.grid is None else len(self.grid))

    def amount(self, name: str, most: float = np.inf) -> Field:
        """A layer that may not be negative. Its first year is checked now, and the rest as the run goes."""
        field = derive(Within(f'the layer "{name}"', most), self.layer(name))
        first_year(field)
        return field

    def hold_layers(self) -> None:
        """Read every step of the dated layers, for runs that share them or that cannot reach their files."""
        for field in self._layers.values():
            if isinstance(field, LayerField):
                field.layer.hold_span(self.start, self.start + self.settings.time.years - 1)

    def _open(self, grid: Grid, name: str) -> Field:
        # A run without layers starts faster without the raster libraries.
        from pypath_geo.layers.layer import open_layer

        entry = self.settings.layers.get(name)
        options: dict[str, Any] = {"column": name}
        if entry is not None:
            options = {key: value for key, value in entry if key in entry.model_fields_set}
        source = options.pop("path", None)
        columns = self.memory.call(numeric_columns, grid)
        if isinstance(source, Path) and source.name in columns and not source.exists():
            raise InputError(
                f'there is no file {source}. For the grid\'s column, set column = "{source.name}".'
            )
        stored = self.source("layers", name, "path").stored
        title = "The stored map" if stored and source is not None else None
        if source is None:
            source, title = grid.cells, f'The layer "{name}"'
            if isinstance(column := options.get("column") or name, str):
                options["column"] = self.name(column, columns, "numeric column of the grid named")
        layer = self.memory.call(open_layer, grid, source, title, **options)
        if isinstance(source, GeoDataFrame) and not options.keys() & {"column", "where"}:
            self._doubt_share(name, source, layer.at(self.start, 1))
        if not layer.varies:
            return Constant(layer.at(self.start, 1))
        layer.check_span(self.start, self.start + self.settings.time.years - 1)
        return LayerField(layer, self.start)

    def _doubt_share(self, name: str, polygons: GeoDataFrame, shares: Floats) -> None:
        """Polygons without `column` give the share covered, where their values may have been meant."""
        columns = list(map(str, polygons.select_dtypes("number").columns))
        own = find_name(name, columns)
        if own or (columns and np.allclose(shares, 1, atol=1e-3)):
            self.doubt(
                "it is the share of each cell that the polygons cover. For their values, name a column, "
                f'such as column = "{own or columns[0]}".'
            )


def numeric_columns(grid: Grid) -> list[str]:
    types = grid.cells.dtypes
    return [str(name) for name, kind in types.items() if pd.api.types.is_numeric_dtype(kind)]


def _depth(keys: Any, key: Key) -> int:
    """How many parts of the key are found."""
    for depth, part in enumerate(key):
        if not isinstance(keys, dict) or part not in keys:
            return depth
        keys = keys[part]
    return len(key)
