"""The form's last settings. They name the project's layers, so they are kept in the project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsXmlUtils,
)
from qgis.PyQt.QtXml import QDomDocument

from ...about import PROVIDER

_ENTRY = "last_settings"
_FORGOTTEN = ("NAME", "OUTPUT")  # or the next run would take the place of this one
_LAYERS = ("source", "vector", "raster", "multilayer")


def remember(parameters: dict[str, Any], project: QgsProject) -> None:
    values = {name: _plain(value) for name, value in parameters.items() if name not in _FORGOTTEN}
    document = QDomDocument()
    document.appendChild(QgsXmlUtils.writeVariant(values, document))
    project.writeEntry(PROVIDER, _ENTRY, document.toString())


def forget(project: QgsProject) -> None:
    project.removeEntry(PROVIDER, _ENTRY)


def recall(algorithm: QgsProcessingAlgorithm, project: QgsProject) -> None:
    """Only dialogs start with these values. A script gets the defaults."""
    document = QDomDocument()
    document.setContent(project.readEntry(PROVIDER, _ENTRY)[0])
    for name, value in (QgsXmlUtils.readVariant(document.documentElement()) or {}).items():
        field = algorithm.parameterDefinition(name)
        if field is not None and field.type() in _LAYERS:
            value = _still_there(value, project)
        if field is not None and (value or value == 0):
            field.setGuiDefaultValueOverride(value)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value.id() if isinstance(value, QgsMapLayer) else value


def _still_there(value: Any, project: QgsProject) -> Any:
    if isinstance(value, list):
        return [each for each in value if _still_there(each, project)]
    is_part = isinstance(value, QgsProcessingFeatureSourceDefinition)
    text = str((value.source.staticValue() if is_part else value) or "")
    known = any(text in (layer.id(), layer.name(), layer.source()) for layer in project.mapLayers().values())
    try:
        return value if known or Path(text.split("|")[0]).is_file() else None
    except OSError:  # not a path at all
        return None
