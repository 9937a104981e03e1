"""Building scenario keys from a stored scenario, with a record of what the file holds beyond them."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pypath_geo.errors import listing, warn
from pypath_geo.formats.ewe.database import Database, Row
from pypath_geo.formats.ewe.ecopath import first_year, names_by_id

_LONGEST_RUN = 2000  # years; a scenario refuses more, but only once its keys are built
UNDATED_START = 2000  # the first year of a model that states none


class Parameter(NamedTuple):
    """A number that is a column in EwE and a key for us."""

    key: str
    column: str
    ewe_default: float
    low: float = 0
    high: float = math.inf
    our_default: float | None = None  # where it differs from EwE's


@dataclass(frozen=True)
class Study:
    """What drives a stored scenario from outside its file, and the run that this is wanted for."""

    external_data: Path | None = None
    external_folder: Path | None = None
    mpa_schedule: Path | bool | None = None
    start: int | None = None
    years: int | None = None
    match_ewe: bool = True


class KeyBuilder:
    def __init__(self, db: Database, study: Study) -> None:
        self.db, self.study = db, study
        self.start = study.start or first_year(db) or UNDATED_START
        self.keys: dict[str, Any] = {}
        self.groups, self.fleets = names_by_id(db, "Group"), names_by_id(db, "Fleet")
        self.types = {
            self.groups[row.integer("GroupID")]: row.number("Type", 0) for row in db.rows("EcopathGroup")
        }
        self._skipped: dict[str, dict[str, None]] = {}

    @property
    def years(self) -> int:
        return min(int(self.study.years or self.keys["time"]["years"]), _LONGEST_RUN)

    def table(self, *path: str) -> dict[str, Any]:
        """The table of keys at this path, which is made if need be."""
        table = self.keys
        for name in path:
            table = table.setdefault(name, {})
        return table

    def copy(self, row: Row, parameters: Collection[Parameter], *path: str) -> None:
        """Put the row's parameters into the table at `path`, leaving out those at our default."""
        for key, column, ewe_default, low, high, our_default in parameters:
            stored = row.number(column, ewe_default)
            value = min(max(stored, low), high)
            if value != stored:
                self.skip("values out of range", f"{column} {stored:g} of {path[-1]} (now {value:g})")
            if value != (ewe_default if our_default is None else our_default):
                self.table(*path)[key] = value

    def skip(self, kind: str, name: str) -> None:
        """Record something that the file holds and the keys do not."""
        self._skipped.setdefault(kind, {})[name] = None

    def skip_old(self, name: str) -> None:
        self.skip("settings of an earlier version, which EwE too drops when it opens the file", name)

    def warn_of_skipped(self) -> None:
        lines = [f"\n- {kind}: {listing(names, 60)}" for kind, names in self._skipped.items()]
        if lines:
            warn(f"{self.db.path.name} holds things that are not applied:{''.join(lines)}")


class StoredScenario:
    """One Ecosim or Ecospace scenario. Its tables number the groups and fleets in their own way."""

    def __init__(self, builder: KeyBuilder, kind: str, row: Row) -> None:
        self.row = row
        self._db, self._kind = builder.db, kind
        self.group_rows = self._by_name("Group", builder.groups)
        self.fleet_rows = self._by_name("Fleet", builder.fleets)
        self.groups = {row.integer("GroupID"): name for name, row in self.group_rows.items()}
        self.fleets = {row.integer("FleetID"): name for name, row in self.fleet_rows.items()}

    def rows(self, table: str, **wanted: int) -> list[Row]:
        """This scenario's rows of the table whose name ends so."""
        return self._db.rows(
            f"{self._kind}Scenario{table}", ScenarioID=self.row.integer("ScenarioID"), **wanted
        )

    def add(self, table: str, **values: object) -> None:
        self._db.add(f"{self._kind}Scenario{table}", ScenarioID=self.row.integer("ScenarioID"), **values)

    def _by_name(self, kind: str, names: dict[int, str]) -> dict[str, Row]:
        rows = {row.integer(f"Ecopath{kind}ID"): row for row in self.rows(kind)}
        return {name: rows[key] for key, name in names.items() if key in rows}


def key_name(title: str, taken: Collection[str]) -> str:
    """A title as a new key that needs no quotes: "Bottom O2" becomes bottom_o2."""
    stem = name = re.sub(r"[\W_]+", "_", title.lower()).strip("_")[:60] or "unnamed"
    count = 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name
