"""The Run Ecospace form, as the keys of a scenario. An empty field gives no key, and so inherits."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from ...engine.start import Description, Start
from ...forms.tables import FLEET_TERMS, TICK, Rows, read_rows
from ...viewer.files import ResultFile
from ..form import Form
from ..models import stored_scenario
from .habitats import habitat_keys

EVERY = ("year", "month")
# Scripts choose by position, so a new mode goes last.
MODES = {
    "One age structure for the map (mixing, as in EwE)": "mixing",
    "Packets that move between cells": "packets",
    "Every age in every cell": "ages",
}


def settings_of(form: Form, output: Path) -> dict[str, Any]:
    cells, model = form.features("CELLS"), stored_scenario(form)
    start = Start(_starting_file(form), model.pop("ecosim"), model.pop("ecospace"), cells is not None)
    stored = start.stored(form.feedback)
    # A stored scenario takes long to read, and only responses need to know of its layers.
    about = (start.scenario if form.text("RESPONSES") else start.model)(form.feedback)
    inherited = about["keys"] if start.is_scenario else {}
    has_map = bool(cells or "ecospace" in stored or "path" in inherited.get("grid", {}))
    if not start.is_scenario:
        _tell_of_stored(start, stored, about, form)
    if not has_map:
        form.warn("No cells were chosen, so this is a plain Ecosim run, without a map.")
    if "map_corner" in model and "map_landmark" in inherited.get("model", {}):
        model["map_landmark"] = [0, 0]
    usual_mode = "ages" if about["stanzas"] and has_map and not start.is_scenario else None
    fleets = read_rows(form.text("FLEETS"), "fleets")
    closures, habitats = _closures(form, fleets, about), habitat_keys(form, about, start.is_scenario)
    grid = cells._asdict() if cells else {}
    form.require_not_input(
        output, (each.get("path") for each in (grid, *closures, *habitats["layers"].values()))
    )
    return {
        "name": form.text("NAME")
        or (time.strftime("Run at %H.%M.%S") if output.stem == "OUTPUT" else output.stem),
        "extends": start.path if start.is_scenario else None,
        "seed": form.whole_number("SEED"),
        "model": {
            "path": None if start.is_scenario else start.path,
            **stored,
            **model,
            "match_ewe": False if form.value("Boolean", "UNLIKE_EWE") else None,
        },
        "grid": {**grid, "mixing_length_km": form.number("MIXING_KM")},
        "time": {
            "start": form.whole_number("START"),
            "years": form.whole_number("YEARS"),
            "spin_up_years": form.whole_number("SPIN_UP"),
            "steps_per_month": form.whole_number("STEPS"),
        },
        **habitats,
        "fleets": {"*": {"ports": form.own_file("PORTS")}, **_fleet_keys(fleets, inherited, form)},
        "closures": closures,
        "stanzas": {
            "mode": MODES.get(form.choice("MODE") or "", usual_mode),
            "packets": form.whole_number("PACKETS"),
        },
        "indicators": {
            "names": "*" if form.value("Boolean", "INDICATORS") else None,
            "traits": form.file("TRAITS") if form.is_filled("TRAITS") else None,
        },
        "output": {"every": form.choice("EVERY"), "tracks": form.whole_number("TRACKS")},
    }


def _starting_file(form: Form) -> Path:
    if form.is_filled("BASE"):
        base = ResultFile(form.result("BASE"))
        form.feedback.pushInfo(f"Starting from {base.name}, with its model and all its settings.")
        return base.path
    if not form.text("MODEL"):
        raise QgsProcessingException("Choose a result to start from, a food-web model or a scenario file.")
    return form.model()


def _tell_of_stored(start: Start, stored: dict[str, Any], about: Description, form: Form) -> None:
    held = about["scenarios"]
    if not stored and any(held.values()):
        form.warn(
            f"Only the Ecopath model was taken from {start.path.name}. For its vulnerabilities, forcing and "
            "effort, choose its Ecosim scenario; for its habitats too, its Ecospace scenario."
        )
    for kind, name in () if start.ecosim or start.ecospace else stored.items():
        text = f'This runs the {kind.title()} scenario "{name}" of {start.path.name}.'
        others = [each for each in held[kind] if each != name]
        if others:
            form.warn(f"{text} It also holds: {', '.join(others)}.")
        else:
            form.feedback.pushInfo(text)


def _fleet_keys(rows: Rows, inherited: dict[str, Any], form: Form) -> dict[str, Any]:
    fleets = {}
    for name, row in rows.items():
        effort = row.get("effort")
        if "from_year" in row:
            before = inherited.get("fleets", {}).get(name, {}).get("effort", {})
            if isinstance(before, str):
                form.warn(
                    f'The effort of {name} followed the series "{before}", and is now 1 until it changes.'
                )
                before = {}
            elif not isinstance(before, dict):
                before = {str(inherited["time"]["start"]): before}
            kept = {year: value for year, value in before.items() if int(year) < row["from_year"]}
            effort = {**kept, f"{row['from_year']:.0f}": effort}
        fleets[name] = {"effort": effort, **{key: row.get(key) for key in FLEET_TERMS}}
    return fleets


def _closures(form: Form, rows: Rows, about: Description) -> list[dict[str, Any]]:
    source = form.features("CLOSURES")
    if source is None:
        return []
    closure = {
        "name": form.value("Source", "CLOSURES").sourceName() or None,
        **source._asdict(),
        "months": sorted(month + 1 for month in form.value("Enums", "CLOSED_MONTHS")),
        "first_year": form.whole_number("CLOSED_FROM"),
    }
    if any(each["name"] == closure["name"] for each in about.get("keys", {}).get("closures", [])):
        form.warn(
            f'The run that this starts from has a closure named "{closure["name"]}" too, and these polygons '
            "take its place. To keep both, rename the layer."
        )
    exempt = [name for name, row in rows.items() if not row.get(TICK, True)]
    if exempt:
        names = [fleet["name"] for fleet in about["fleets"]]
        unknown = [name for name in exempt if name not in names]
        if unknown:
            raise QgsProcessingException(
                f'There is no fleet "{unknown[0]}". Choose from: {", ".join(names)}.'
            )
        closure["fleets"] = [name for name in names if name not in exempt]
        if not closure["fleets"]:
            raise QgsProcessingException("No fleet is kept out of the closures. Tick one under Fleets.")
    return [closure]
