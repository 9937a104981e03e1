"""Reading a result's tables, and noticing when they have been edited."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, suggestion
from pypath_geo.results import maps
from pypath_geo.results.store import Store

UNDO = "Use the original file or run it again, and edit an exported layer instead."


class ResultTables:
    """The part of `Result` that gives the stored tables, among them those that say which maps there are."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.path, self.run = store.path, store.run
        self.name = self.run.get("name", "")
        self.warnings: list[str] = json.loads(self.run.get("warnings", "[]"))

    def __str__(self) -> str:
        return self.path.name if self.path else f'The result "{self.name}"'

    def __repr__(self) -> str:
        cells = "no grid" if self.cells is None else f"{len(self.cells):,} cells"
        size = f"<Result {self.name!r}: {len(self.groups)} groups, {cells}, {len(self.frames)} frames>"
        return "\n".join([*self.differences, size])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._store,)

    @property
    def differences(self) -> list[str]:
        """For a comparison, sentences that say how its two runs differ. Otherwise it is empty."""
        return json.loads(self.run.get("differences", "[]"))

    @cached_property
    def tables(self) -> list[str]:
        """The names of all the result's tables, which `table` takes."""
        with self._store.reading() as db:
            return [name for (name,) in db.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")]

    def table(self, name: str) -> pd.DataFrame:
        """Return the table of this name as it is stored. docs/results.md describes the tables."""
        if name not in self.tables:
            raise InputError(f'{self} has no table "{name}". {suggestion(name, self.tables)}')
        return self._store.table(name)

    @cached_property
    def cells(self) -> GeoDataFrame | None:
        """The grid's cells; None for a run without a grid."""
        if "cells" not in self.tables:
            return None
        cells = self.table("cells")
        with self._store.reading() as db:
            sound = (self.path is None or maps.fits_cells(db, len(cells))) and np.array_equal(
                cells.get("cell"), np.arange(len(cells))
            )
        if not sound:
            raise InputError(
                f"{self} has been edited: its layer `cells` no longer matches the rows of its maps. {UNDO}"
            )
        return cells

    @cached_property
    def closures(self) -> GeoDataFrame | None:
        """The closure polygons; None for a run without a grid."""
        if "closures" not in self.tables:
            return None
        return with_later_columns(self.table("closures"))

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """Monthly map means: `date`, `group_name`, `biomass` (t/km²) and `catch` (t/km²/year)."""
        return self.table("timeseries")

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The balanced food web, indexed by group."""
        return self.table("groups").set_index("group_name")

    @cached_property
    def diet(self) -> pd.DataFrame:
        """The share of each prey (row) in each predator's (column) diet."""
        shares = self.table("diet").pivot(index="prey", columns="predator", values="share")
        return shares.reindex(index=self.groups.index, columns=self.groups.index).fillna(0.0)

    @cached_property
    def frames(self) -> pd.DataFrame:
        """The `start_date` and `end_date` of each frame, which is a year or a month of output."""
        return self._map_index["frames"].set_index("frame")

    @cached_property
    def variables(self) -> pd.DataFrame:
        """A table of the mapped variables, with the `title` and `units` of each, among other columns."""
        return self._map_index["variables"].set_index("variable")

    @cached_property
    def _map_index(self) -> dict[str, pd.DataFrame]:
        """The tables that say which maps there are."""
        with self._store.reading() as db:
            if not maps.index_is_whole(db):
                names = ", ".join(maps.INDEX_TABLES)
                raise InputError(f"{self} has been edited: its tables {names} no longer agree. {UNDO}")
            return {name: self.table(name) for name in maps.INDEX_TABLES}

    @cached_property
    def _frame_means(self) -> dict[str, np.ndarray]:
        rows = self._map_index["frame_means"]
        keys = zip(*(rows[column].tolist() for column in ("frame", "variable", "name")), strict=True)
        means = dict(zip(keys, rows["mean"].tolist(), strict=True))
        frames = range(len(self.frames))
        return {
            variable: np.array(
                [[means.get((frame, variable, name)) for name in names] for frame in frames], float
            )
            for variable, names in self._column_names.items()
        }

    @cached_property
    def _columns(self) -> dict[str, pd.DataFrame]:
        """Each variable's rows of `variable_columns`, indexed by name."""
        return dict(iter(self._map_index["variable_columns"].set_index("name").groupby("variable")))

    @cached_property
    def _column_names(self) -> dict[str, dict[str, str]]:
        """variable -> group or fleet -> its column."""
        names: dict[str, dict[str, str]] = {}
        for variable, name, column in self._map_index["variable_columns"][
            ["variable", "name", "column_name"]
        ].to_numpy():
            names.setdefault(variable, {})[name] = column
        return names


def with_later_columns(closures: GeoDataFrame) -> GeoDataFrame:
    """Those that format 1 lacks."""
    defaults = {"label": closures["name"], "habitat": "{}", "mortality": "{}"}
    return closures.assign(**{key: closures.get(key, default) for key, default in defaults.items()})
