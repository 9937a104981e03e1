"""A page of the wizard, with fields of the toolbox's forms."""

from __future__ import annotations

from typing import Any, Callable, Sequence

from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from qgis.gui import QgsGui, QgsMapCanvas, QgsProcessingGui, QgsProcessingParameterWidgetContext
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget, QWizardPage

from ..about import PROVIDER


class Page(QWizardPage):
    """`leave` is asked whether Next may turn the page."""

    def __init__(self, title: str, explanation: str, leave: Callable[[], bool] = lambda: True) -> None:
        super().__init__()
        self.setTitle(title)
        self._leave = leave
        self.fields: dict[str, Any] = {}
        self._tools: list[Any] = []  # which own the fields' definitions
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._column = QVBoxLayout(self)
        self._column.addWidget(QLabel(explanation, wordWrap=True))
        self._column.addStretch()

    def add(self, *widgets: QWidget) -> None:
        for widget in widgets:
            self._column.insertWidget(self._column.count() - 1, widget)

    def borrow(self, tool: str, names: Sequence[str], canvas: QgsMapCanvas) -> Page:
        """Add these fields of a tool's form."""
        self._tools.append(QgsApplication.processingRegistry().createAlgorithmById(f"{PROVIDER}:{tool}"))
        surroundings = QgsProcessingParameterWidgetContext()
        surroundings.setProject(QgsProject.instance())
        surroundings.setMapCanvas(canvas)
        for name in names:
            self.fields[name] = field = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
                self._tools[-1].parameterDefinition(name), QgsProcessingGui.WidgetType.Standard
            )
            field.setParent(self)
            field.setWidgetContext(surroundings)
            widget = field.createWrappedWidget(self._context)
            self.add(*filter(None, [field.createWrappedLabel()]), widget)
            # Or a box that reads "Not set" would count as filled.
            self.set_value(name, field.parameterDefinition().defaultValueForGui())
        return self

    def values(self) -> dict[str, Any]:
        return {name: field.parameterValue() for name, field in self.fields.items()}

    def set_value(self, name: str, value: Any) -> None:
        self.fields[name].setParameterValue(value, self._context)

    def validatePage(self) -> bool:
        return self._leave()
