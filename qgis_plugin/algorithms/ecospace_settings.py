"""The Run Ecospace form, as the keys of a scenario."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from ..engine import commands
from ..forms.tables import DEPTH_KEYS, HABITAT, TICK, Rows, read_rows
from .form import Form
from .models import stored_scenario

EVERY = ("year", "month")
MODES = {"mixing": "One age structure for the map (mixing)", "packets": "Packets that move between cells"}

_DEPTH = "water depth"  # not "depth", which may be a column of the cells or a stored map


def settings_of(form: Form, output: Path) -> dict[str, Any]:
    groups, fleets = read_rows(form.text("GROUPS"), "groups"), read_rows(form.text("FLEETS"), "fleets")
    cells, stored = form.features("CELLS"), stored_scenario(form)
    if cells is None and stored["ecospace"] is None:
        form.feedback.pushWarning("No cells were chosen, so this is a plain Ecosim run, without a map.")
    layers = _layers(form)
    closures = _closures(form, fleets)
    return {
        "name": form.text("NAME")
        or (time.strftime("Run at %H.%M.%S") if output.stem == "OUTPUT" else output.stem),
        "seed": form.whole_number("SEED"),
        "model": {"path": form.model(), **stored},
        "grid": cells._asdict() if cells else {},
        "time": {
            "start": form.whole_number("START"),
            "years": form.whole_number("YEARS"),
            "spin_up_years": form.whole_number("SPIN_UP"),
        },
        "layers": layers,
        "groups": _groups(form, groups, layers),
        "fleets": {"*": {"ports": form.own_file("PORTS")}, **_efforts(fleets)},
        "closures": closures,
        "stanzas": {"mode": list(MODES)[form.value("Enum", "MODE")], "packets": form.whole_number("PACKETS")},
        "output": {"every": EVERY[form.value("Enum", "EVERY")], "tracks": form.whole_number("TRACKS")},
    }


def _layers(form: Form) -> dict[str, dict[str, Any]]:
    raster, column = form.raster("DEPTH"), form.text("DEPTH_FIELD")
    if raster and column:
        raise QgsProcessingException("Choose either a depth field or a depth raster, not both.")
    layers = {}
    if raster or column:
        sign = -1 if form.value("Boolean", "ELEVATION") else None
        layers[_DEPTH] = {**(raster._asdict() if raster else {"column": column}), "scale": sign}
    for layer in form.value("LayerList", "HABITATS"):
        if layer.name() in (*layers, *form.fields("HABITAT_FIELDS")):
            raise QgsProcessingException(f'Two habitats are named "{layer.name()}". Rename one of them.')
        layers[layer.name()] = form.sources.of(layer, "habitat")._asdict()
    return layers


def _groups(form: Form, rows: Rows, layers: dict[str, Any]) -> dict[str, Any]:
    groups = {}
    used: set[str] = set()
    for name, row in rows.items():
        habitats = {key[len(HABITAT) :]: value for key, value in row.items() if key.startswith(HABITAT)}
        groups[name] = {"dispersal": row.get("dispersal"), "habitats": habitats}
        used.update(habitats)
        if DEPTH_KEYS[0] in row:
            if _DEPTH not in layers:
                raise QgsProcessingException(f"{name} has depths, so choose a depth field or a depth raster.")
            groups[name]["responses"] = [{"layer": _DEPTH, "trapezoid": [row[key] for key in DEPTH_KEYS]}]
            used.add(_DEPTH)
    unused = [name for name in (*layers, *form.fields("HABITAT_FIELDS")) if name not in used]
    if unused:
        form.feedback.pushWarning(
            f"No group responds to: {', '.join(unused)}. Give depths or preferences under Groups."
        )
    return groups


def _efforts(rows: Rows) -> dict[str, Any]:
    return {
        name: {
            "effort": {f"{row['from_year']:.0f}": row["effort"]} if "from_year" in row else row.get("effort")
        }
        for name, row in rows.items()
    }


def _closures(form: Form, rows: Rows) -> list[dict[str, Any]]:
    source = form.features("CLOSURES")
    if source is None:
        return []
    closure = {
        "name": form.value("Source", "CLOSURES").sourceName() or None,
        **source._asdict(),
        "months": sorted(month + 1 for month in form.value("Enums", "CLOSED_MONTHS")),
        "first_year": form.whole_number("CLOSED_FROM"),
    }
    exempt = [name for name, row in rows.items() if not row.get(TICK, True)]
    if exempt:
        names = [fleet["name"] for fleet in commands.describe(form.model(), form.feedback)["fleets"]]
        unknown = [name for name in exempt if name not in names]
        if unknown:
            raise QgsProcessingException(
                f'There is no fleet "{unknown[0]}". Choose from: {", ".join(names)}.'
            )
        closure["fleets"] = [name for name in names if name not in exempt]
        if not closure["fleets"]:
            raise QgsProcessingException("No fleet is kept out of the closures. Tick one under Fleets.")
    return [closure]
