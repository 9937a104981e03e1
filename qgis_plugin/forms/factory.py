"""Puts the fields of `FromModel` parameters into the toolbox, the batch dialog and the model designer."""

from __future__ import annotations

from typing import Any

import qgis.utils
from qgis.core import QgsProcessingContext
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsProcessingParameterWidgetFactoryInterface
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from .fields import DialogField, ScenarioField
from .parameters import TYPE

# QGIS 3.22 lets go of the Python halves of a wrapper and of its widget, yet goes on calling them, even after
# the plugin is unloaded. So both are kept here for good, and leave all the work to the field inside.
_kept: list[_Wrapper] = vars(qgis.utils).setdefault("_pypath_geo_wrappers", [])


class _Wrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def __init__(self, parameter: Any, dialog_kind: Any) -> None:
        super().__init__(parameter, dialog_kind)
        self._kind = parameter.name().lower()
        _kept.append(self)

    def createWidget(self) -> QWidget:
        self._field = (ScenarioField if self._kind.startswith("eco") else DialogField)(self._kind)
        self._field.edited.connect(self._edited)
        self._holder = QWidget()
        layout = QHBoxLayout(self._holder)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._field)
        return self._holder

    def _edited(self) -> None:
        self.widgetValueHasChanged.emit(self)

    def postInitialize(self, wrappers: list[Any]) -> None:
        self._field.neighbours.meet({wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers})

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._field.set_value(str(value or ""))

    def widgetValue(self) -> str:
        return self._field.value()


class FieldFactory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return TYPE

    def createWidgetWrapper(self, parameter: Any, dialog_kind: Any) -> _Wrapper:
        return _Wrapper(parameter, dialog_kind)

    def compatibleParameterTypes(self) -> list[str]:
        return ["string"]

    def compatibleOutputTypes(self) -> list[str]:
        return ["outputString"]
