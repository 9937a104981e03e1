"""What a result holds before its first frame."""

import json
import os
import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo import __version__
from pypath_geo.results import geopackage, maps
from pypath_geo.results.store import FORMAT_VERSION
from pypath_geo.results.tables import with_later_columns

_CLOSURE_COLUMNS = {"name": str, "fleets": str, "months": str, "first_year": "Int64", "last_year": "Int64"}


@dataclass(frozen=True)
class Header:
    """What is known of a run before it starts."""

    name: str
    start_year: int
    years: int
    every: str  # "year" or "month"
    cells: GeoDataFrame | None  # with `cell` and `area_km2`
    groups: pd.DataFrame  # indexed by name; its order is that of `add_means`
    diet: pd.DataFrame = field(default_factory=pd.DataFrame)  # [prey, predator]
    fleets: list[str] = field(default_factory=list)
    closures: GeoDataFrame | None = None
    run: dict[str, str] = field(default_factory=dict)  # a resumed run must give the same again
    has_noise: bool = False  # whether `timeseries` has its columns
    ports: pd.DataFrame | None = None  # the table `home_ports`

    @property
    def series(self) -> list[str]:
        """The columns of `timeseries` that hold numbers."""
        return ["biomass", "catch", *["biomass_noise", "catch_noise"] * self.has_noise]

    def run_rows(self) -> dict[str, str]:
        return {
            "format_version": str(FORMAT_VERSION),
            "package_version": __version__,
            "name": self.name,
            "start_year": str(self.start_year),
            "years": str(self.years),
            "every": self.every,
            "fleets": json.dumps(self.fleets, ensure_ascii=False),
            **self.run,
        }

    scenario_folder: Path | None = None  # where the paths of `run` start; it may move before a resume


def write_header(db: sqlite3.Connection, header: Header, path: str | Path | None) -> None:
    """Make the tables that every result has."""
    if header.cells is not None:
        geopackage.append(db, "cells", header.cells)
        closures = header.closures
        if closures is None:
            closures = GeoDataFrame(columns=list(_CLOSURE_COLUMNS), geometry=[], crs=header.cells.crs)
        kinds = _CLOSURE_COLUMNS | dict.fromkeys(("label", "habitat", "mortality"), str)
        kinds |= {key: bool for key in ("new", "lifted") if key in closures}
        geopackage.append(db, "closures", with_later_columns(closures).astype(kinds))
    if header.ports is not None and len(header.ports):
        geopackage.append(db, "home_ports", header.ports)
    geopackage.append(db, "groups", header.groups.rename_axis("group_name").reset_index())
    geopackage.create_table(db, "diet", "prey TEXT, predator TEXT, share REAL")
    shares = header.diet.to_numpy(float)
    db.executemany(
        "INSERT INTO diet VALUES (NULL, ?, ?, ?)",
        [(header.diet.index[i], header.diet.columns[j], shares[i, j]) for i, j in np.argwhere(shares > 0)],
    )
    series = ", ".join(f"{name} REAL" for name in header.series)
    geopackage.create_table(db, "timeseries", f"date DATE, group_name TEXT, {series}")
    maps.create_tables(db)
    geopackage.create_table(db, "run", "key TEXT, value TEXT")
    created = datetime.now(UTC).isoformat(timespec="microseconds")
    run = {"created": created, **header.run_rows(), "warnings": "[]", "complete": "false"}
    if header.scenario_folder is not None:
        start = header.scenario_folder if path is None else Path(path).absolute().parent
        run["scenario_folders"] = _ways_to(header.scenario_folder, start)
    db.executemany("INSERT INTO run VALUES (NULL, ?, ?)", [(key, str(run[key])) for key in run])


def _ways_to(folder: Path, start: Path) -> str:
    """Relative and absolute, as JSON: the result may later be moved with the scenario, or without it."""
    ways = [folder.resolve()]
    with suppress(ValueError):  # on another drive
        ways.insert(0, Path(os.path.relpath(ways[0], start.resolve())))
    return json.dumps([way.as_posix() for way in ways], ensure_ascii=False)
