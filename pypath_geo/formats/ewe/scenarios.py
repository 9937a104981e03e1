"""A stored Ecosim and Ecospace scenario, as our scenario keys."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.database import Database, Row, open_database
from pypath_geo.formats.ewe.ecosim import add_ecosim
from pypath_geo.formats.ewe.ecotracer import add_ecotracer
from pypath_geo.formats.ewe.keys import KeyBuilder, StoredScenario, Study
from pypath_geo.formats.ewe.shapes import Shapes
from pypath_geo.formats.ewe.upgrades.versions import upgrade

_ORDER = (
    "model grid time layers series mediation effects forcing currents groups fleets closures stanzas fishery "
    "contaminant"
)


def stored_scenarios(db: Database) -> dict[str, list[str]]:
    """The names of the "ecosim" and "ecospace" scenarios, in the order that their numbers follow."""
    return {
        kind.lower(): [row.text("ScenarioName") for row in _scenario_rows(db, kind)]
        for kind in ("Ecosim", "Ecospace")
    }


def largest_map(db: Database) -> str | None:
    """The Ecospace scenario with the most cells. The first is often a small trial."""
    rows = _scenario_rows(db, "Ecospace")
    largest = max(rows, key=lambda row: row.number("Inrow", 0) * row.number("Incol", 0), default=None)
    return None if largest is None else largest.text("ScenarioName")


def stored_settings(
    path: str | Path,
    *,
    ecosim: int | str | None = None,
    ecospace: int | str | None = None,
    ecotracer: int | str | None = None,
    map_crs: str | int | None = None,
    map_corner: Sequence[float] | None = None,
    map_landmark: Sequence[float] | None = None,
    **study: Any,
) -> dict[str, Any]:
    """Scenario keys, with a Grid and GeoDataFrames where a file would have paths.

    A scenario is chosen by name, or by number from 1. An Ecospace scenario that is chosen alone runs
    with the Ecosim scenario that it was saved with, or else the first. One warning names whatever
    the scenarios hold beyond these keys. `study` takes the fields of `Study`.
    """
    builder = KeyBuilder(open_database(path), Study(**study))
    db = builder.db
    space = None if ecospace is None else _choose(db, "Ecospace", ecospace)
    sim = _choose(db, "Ecosim", ecosim) if ecosim is not None else space and _ecosim_of(db, space)
    tracer = None if ecotracer is None else _choose(db, "Ecotracer", ecotracer)
    if sim is None and space is None:
        if tracer:
            raise InputError(
                "an Ecotracer scenario runs with an Ecosim or Ecospace scenario. Choose one too."
            )
        return {}
    builder.table("model")["match_ewe"] = True
    # EwE stops Ecospace where Ecosim ends.
    lengths = [row.number("TotalTime") for row in (sim, space) if row and row.number("TotalTime") > 0]
    builder.table("time")["years"] = math.ceil(min(lengths, default=20))
    chosen = {"Ecosim": sim, "Ecospace": space, "Ecotracer": tracer}
    stored = {kind: StoredScenario(builder, kind, row) for kind, row in chosen.items() if row}
    upgrade(builder, stored)
    shapes = Shapes(builder)
    if sim:
        add_ecosim(builder, stored["Ecosim"], shapes)
    if tracer:
        add_ecotracer(builder, stored["Ecotracer"])
    for row in () if tracer else _scenario_rows(db, "Ecotracer"):
        builder.skip("Ecotracer scenarios, unless model.ecotracer names one", row.text("ScenarioName"))
    if space:
        # Plain Ecosim starts faster without the GIS libraries.
        from pypath_geo.formats.ewe.spatial.ecospace import Ecospace

        Ecospace(builder, stored["Ecospace"], shapes, map_crs, map_corner, map_landmark).add()
    shapes.record_unused()
    builder.warn_of_skipped()

    for kind, names in (("groups", builder.groups), ("fleets", builder.fleets)):
        tables = builder.table(kind)
        builder.keys[kind] = {name: tables[name] for name in names.values() if tables.get(name)}
    return {key: builder.keys[key] for key in _ORDER.split() if builder.keys.get(key)}


def _scenario_rows(db: Database, kind: str) -> list[Row]:
    return sorted(db.rows(f"{kind}Scenario"), key=lambda row: row.integer("ScenarioID"))


def _choose(db: Database, kind: str, wanted: int | str) -> Row:
    rows = _scenario_rows(db, kind)
    names = [row.text("ScenarioName") for row in rows]
    text = str(wanted).strip()
    for number, name in enumerate(names):
        if isinstance(wanted, str) and (
            name == text or (text not in names and name.casefold() == text.casefold())
        ):
            return rows[number]
    for number, row in enumerate(rows, 1):
        if text == str(number):
            return row
    known = listing((f'{number} "{name}"' for number, name in enumerate(names, 1)), 50)
    fix = f"Choose by number or name from: {known}." if rows else f"It has none, so leave {kind.lower()} out."
    raise InputError(f'{db.path} has no {kind} scenario "{wanted}". {fix}')


def _ecosim_of(db: Database, space: Row) -> Row | None:
    rows = _scenario_rows(db, "Ecosim")
    linked = db.rows("EcosimScenario", ScenarioID=space.integer("EcosimScenarioID"))
    if len(rows) > 1 and not linked:
        warn(
            f'{db.path} does not say which Ecosim scenario goes with "{space.text("ScenarioName")}", so the '
            f'first, "{rows[0].text("ScenarioName")}", is used. Set ecosim to choose another.'
        )
    return next(iter(linked or rows), None)
