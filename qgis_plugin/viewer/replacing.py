"""Putting a new result in the place of one that is open. Its layers stay, so layouts and forms keep them."""

from __future__ import annotations

import time
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayerStyle, QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from . import layers
from .files import ResultFile, layers_of
from .layout import renew_layouts

_PATIENCE_SECONDS = 3


def replace_result(path: Path, new: Path, project: QgsProject) -> None:
    old = ResultFile(path)
    held = {layer: (layer.source(), QgsMapLayerStyle()) for layer in layers_of(path, project)}
    tables = {layer: layers.table_of(layer) for layer in held}
    layers.events.closing.emit()
    for layer, (_, style) in held.items():
        style.readFromLayer(layer)
        _open(layer, "None", "memory")  # Windows will not replace a file that is open
    moved = _move(new, path)
    result = ResultFile(path) if moved else old
    for layer, (source, style) in held.items():
        if not layers.shown(layer)[0] and tables[layer] not in (*result.variables, *result.tables):
            project.removeMapLayer(layer)
            continue
        _open(layer, source, "ogr")
        style.writeToLayer(layer)
        if tables[layer] == "closures":
            layer.loadDefaultStyle()  # it lists the kinds of closure that there are
        layer.setName(layer.name().replace(f"({old.name})", f"({result.name})"))
    if not moved:
        raise QgsProcessingException(
            f"Another program has {path} open, so it was not replaced. The new result is {new}."
        )
    layers.renew(result, old.name, project)
    renew_layouts(result, project)


def _open(layer: QgsVectorLayer, source: str, provider: str) -> None:
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())


def _move(new: Path, path: Path) -> bool:
    """SQLite keeps a log beside a file that is open, and would replay it into the new one."""
    end = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < end:
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if not Path(f"{path}-wal").exists():
            with suppress(PermissionError):
                new.replace(path)
                return True
        time.sleep(0.05)
    return False
