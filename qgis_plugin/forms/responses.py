"""The value of the Responses field, and the layers that it can choose from.

It is JSON: {group: [response, ...]}. A response has a scenario's keys. In place of `layer`, it may have the
`source` of any layer that QGIS can open, and then a `column`.
"""

from __future__ import annotations

import json
import math
from functools import partial
from typing import Any, Callable, Dict, List, NamedTuple, Optional, Sequence

from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer

from ..engine.start import Description
from ..viewer.files import file_of, is_result
from .neighbours import Neighbours

Response = Dict[str, Any]
Responses = Dict[str, List[Response]]
Span = Optional[Sequence[float]]

DEPTH = "water depth"  # the form's own. Not "depth", which may be a column of the cells or a stored map
DRIVER_KEYS = ("layer", "series", "source", "column")
_BOOKKEEPING = ("fid", "cell", "row", "col", "area_km2")
_SAMPLED_PIXELS, _MOST_BANDS = 100_000, 12


class LayerChoice(NamedTuple):
    label: str
    keys: Response
    span: Callable[[], Span]  # its lowest and highest value, if they are known


def read_responses(text: str | None) -> Responses:
    """The engine checks the responses' own keys."""
    try:
        groups = json.loads(text or "{}", parse_constant=lambda _: None)
        sound = all(
            isinstance(responses, list) and all(isinstance(each.get("source", ""), str) for each in responses)
            for responses in groups.values()
        )
    except (ValueError, AttributeError):
        sound = False
    if not sound or _has_null(groups):
        raise QgsProcessingException(
            f'Responses should look like {{"Cod": [{{"layer": "salinity", "normal": [8, 2]}}]}}, not {text}'
        )
    return groups


def _has_null(value: Any) -> bool:
    if isinstance(value, (dict, list)):
        return any(map(_has_null, value.values() if isinstance(value, dict) else value))
    return value is None


def layer_choices(about: Description, form: Neighbours) -> list[LayerChoice]:
    """The scenario's layers, the fields of the cells, and then the project's own layers."""
    cells, named = (
        form.cells(),
        {name: partial(lambda span: span, span) for name, span in about["layers"].items()},
    )
    if isinstance(cells, QgsVectorLayer):
        named = {name: named[name] for name in about["keys"].get("layers", ())}
        named = {**{name: partial(_field_span, cells, name) for name in _numeric(cells)}, **named}
    if form.values.get("DEPTH") or form.values.get("DEPTH_FIELD"):
        named[DEPTH] = partial(lambda: None)
    choices = [LayerChoice(name, {"layer": name}, named[name]) for name in named if name not in _BOOKKEEPING]
    for layer in QgsProject.instance().layerTreeRoot().layerOrder():
        path, source = file_of(layer), {"source": layer.id()}
        if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal":
            choices.append(LayerChoice(f"{layer.name()} (raster)", source, partial(_raster_span, layer)))
        elif isinstance(layer, QgsVectorLayer) and layer is not cells and not (path and is_result(path)):
            choices += [
                LayerChoice(
                    f"{name} ({layer.name()})", {**source, "column": name}, partial(_field_span, layer, name)
                )
                for name in _numeric(layer)
            ]
    return choices


def _numeric(layer: QgsVectorLayer) -> list[str]:
    return [
        field.name() for field in layer.fields() if field.isNumeric() and field.name() not in _BOOKKEEPING
    ]


def _field_span(layer: QgsVectorLayer, name: str) -> Span:
    return _finite(layer.minimumAndMaximumValue(layer.fields().lookupField(name)))


def _raster_span(layer: QgsRasterLayer) -> Span:
    bands = range(1, min(layer.bandCount(), _MOST_BANDS) + 1)
    found = [layer.dataProvider().bandStatistics(band, sampleSize=_SAMPLED_PIXELS) for band in bands]
    return _finite([min(each.minimumValue for each in found), max(each.maximumValue for each in found)])


def _finite(span: Sequence[Any]) -> Span:
    known = all(isinstance(end, (int, float)) and math.isfinite(end) for end in span)
    return span if known and span[0] <= span[1] else None
