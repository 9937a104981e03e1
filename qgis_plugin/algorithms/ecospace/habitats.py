"""Where each group lives: the form's depth, habitats and responses, as [layers] and [groups]."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingUtils

from ...engine.start import Description
from ...forms.responses import DEPTH, read_responses
from ...forms.tables import DEPTH_KEYS, HABITAT, read_rows
from ...naming import numbered
from ..form import Form
from ..scenario_file import EMPTY


def habitat_keys(form: Form, about: Description, inherits: bool) -> dict[str, Any]:
    layers, theirs = _layers(form, inherits), list(about.get("layers", ()))
    chosen = [*layers, *form.fields("HABITAT_FIELDS")]
    cells = form.value("Source", "CELLS")
    taken = [*theirs, *(cells.fields().names() if cells else ())]
    groups: dict[str, dict[str, Any]] = {
        name: {"responses": [_with_layer(each, layers, taken, form) for each in responses]}
        for name, responses in read_responses(form.text("RESPONSES")).items()
    }
    before = about["keys"].get("groups", {}) if inherits else {}
    depth = next((name for name in (DEPTH, "depth") if name in layers or (inherits and name in theirs)), None)
    for name, row in read_rows(form.text("GROUPS"), "groups").items():
        group = groups.setdefault(name, {})
        group["dispersal"] = row.get("dispersal")
        group["habitats"] = {key[len(HABITAT) :]: row[key] for key in row if key.startswith(HABITAT)}
        if DEPTH_KEYS[0] in row:
            if depth is None:
                raise QgsProcessingException(f"{name} has depths, so choose a depth field or a depth raster.")
            responses = group.get("responses", before.get(name, {}).get("responses", []))
            group["responses"] = [
                {"layer": depth, "trapezoid": [row[key] for key in DEPTH_KEYS]},
                *(each for each in responses if not _is_depth_preference(each)),
            ]
    _warn_of_unused(chosen, [*before.values(), *groups.values()], form)
    for group in groups.values():
        if group.get("responses") == []:
            group["responses"] = EMPTY
    return {"layers": layers, "groups": groups}


def _is_depth_preference(response: dict[str, Any]) -> bool:
    return response.get("layer") in (DEPTH, "depth") and response.get("on") != "mortality"


def _layers(form: Form, inherits: bool) -> dict[str, dict[str, Any]]:
    raster, column = form.raster("DEPTH"), form.text("DEPTH_FIELD")
    if raster and column:
        raise QgsProcessingException("Choose either a depth field or a depth raster, not both.")
    layers = {}
    if raster or column:
        sign = -1 if form.value("Boolean", "ELEVATION") else 1 if inherits else None
        layers[DEPTH] = {**(raster._asdict() if raster else {"column": column}), "scale": sign}
    for layer in form.value("LayerList", "HABITATS"):
        if layer.name() in (*layers, *form.fields("HABITAT_FIELDS")):
            raise QgsProcessingException(f'Two habitats are named "{layer.name()}". Rename one of them.')
        layers[layer.name()] = form.sources.of(layer, "habitat")._asdict()
    return layers


def _with_layer(
    response: dict[str, Any], layers: dict[str, Any], taken: list[str], form: Form
) -> dict[str, Any]:
    """A `source` becomes a named layer. Under a name that is taken, it would change other responses too."""
    if "source" not in response:
        return response
    layer = QgsProcessingUtils.mapLayerFromString(response["source"], form.context)
    if layer is None:
        raise QgsProcessingException(
            f'A response follows the layer "{response["source"]}", which is not in the project. '
            "Choose another under Responses."
        )
    entry = {**form.sources.of(layer, "layer")._asdict(), "column": response.get("column")}
    name = next((name for name in layers if layers[name] == entry), None)
    if name is None:
        stem, known = entry["column"] or layer.name(), {each.casefold() for each in (*taken, *layers)}
        name = next(each for each in numbered(stem) if each.casefold() not in known)
        layers[name] = entry
    return {"layer": name, **{key: response[key] for key in response if key not in ("source", "column")}}


def _warn_of_unused(chosen: list[str], groups: list[dict[str, Any]], form: Form) -> None:
    used = {name for group in groups for name in group.get("habitats", ())}
    used.update(response.get("layer") for group in groups for response in group.get("responses", ()))
    unused = [name for name in chosen if name not in used]
    if unused:
        form.warn(
            f"No group responds to: {', '.join(unused)}. Give depths or habitat preferences under Groups. "
            "For a quantity such as salinity, add a curve under Responses instead."
        )
