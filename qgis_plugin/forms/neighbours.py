"""What the rest of the form holds, for a field that depends on it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..engine.start import Start, stored_choice
from ..viewer.files import file_of

_WATCHED = (
    "BASE",
    "MODEL",
    "RESULT",
    "STUDY",
    "ECOSIM",
    "ECOSPACE",
    "CELLS",
    "DEPTH",
    "DEPTH_FIELD",
    "HABITATS",
    "HABITAT_FIELDS",
)


class Neighbours(QObject):
    """It has no values in the model designer, where they are not known yet."""

    changed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.values: dict[str, Any] = {}
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())

    def meet(self, wrappers: dict[str, Any]) -> None:
        for name in wrappers.keys() & _WATCHED:
            wrappers[name].widgetValueHasChanged.connect(self._note)
            self._note(wrappers[name])

    def _note(self, wrapper: Any) -> None:
        """Keep the value. A wrapper that was kept would outlive its form, and crash QGIS."""
        name = wrapper.parameterDefinition().name()
        self.values[name] = wrapper.parameterValue()
        self.changed.emit(name)

    def start(self) -> Start | None:
        base = self.values.get("BASE") or self.values.get("RESULT")
        file = self.values.get("MODEL") or self.values.get("STUDY")
        path = (file_of(self._layer(base)) or base) if base else file
        ecosim, ecospace = (stored_choice(self.values.get(name)) for name in ("ECOSIM", "ECOSPACE"))
        return (
            Start(Path(path).absolute(), ecosim, ecospace, bool(self.values.get("CELLS"))) if path else None
        )

    def cells(self) -> QgsMapLayer | None:
        return self._layer(self.values.get("CELLS"))

    def habitats(self) -> list[str]:
        layers = filter(None, map(self._layer, self.values.get("HABITATS") or []))
        fields = self.values.get("HABITAT_FIELDS") or []  # as text where the cells are not a layer yet
        return [layer.name() for layer in layers] + (fields.split(";") if isinstance(fields, str) else fields)

    def _layer(self, value: Any) -> QgsMapLayer | None:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.staticValue()
        if isinstance(value, QgsMapLayer) or not value:
            return value or None
        return QgsProcessingUtils.mapLayerFromString(str(value), self._context)
