"""Two fields that follow the form's model: its stored scenarios, and a table of its groups or fleets."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameters,
    QgsProject,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QWidget,
)

from ..about import NAME
from .description import Description, describe
from .tables import TableDialog, read_rows

_WATCHED = ("MODEL", "HABITATS", "HABITAT_FIELDS")


class ScenarioField(QComboBox):
    def __init__(self, kind: str) -> None:
        super().__init__(editable=True)
        self._kind, self._model = kind, ""
        self._offer([])

    def meet(self, others: dict[str, Any]) -> None:
        others["MODEL"].widgetValueHasChanged.connect(self._ask)
        self._ask(others["MODEL"])

    def value(self) -> str:
        return self.currentText()

    def set_value(self, value: str) -> None:
        self.setEditText(value)

    def _ask(self, wrapper: Any) -> None:
        self._model = model = str(wrapper.parameterValue())
        self._offer([])

        def answer(names: list[str]) -> None:
            if model == self._model:
                self._offer(names)

        if model.lower().endswith((".ewemdb", ".eweaccdb", ".eiixml")):
            self.lineEdit().setPlaceholderText("Reading the model…")
            # If it cannot be read, the run will say why.
            describe(model, self, lambda about: answer(about["scenarios"][self._kind]), lambda _: answer([]))

    def _offer(self, names: list[str]) -> None:
        chosen = self.value()
        self.clear()
        self.addItems(["", *names])
        self.set_value(chosen)
        self.lineEdit().setPlaceholderText(f"None (the model has {len(names)})" if names else "None")


class TableField(QWidget):
    """A summary, and a button that opens the table."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self._kind, self._value = kind, ""
        self._others: dict[str, Any] = {}  # their values; none in the model designer
        self._summary = QLineEdit(readOnly=True, placeholderText="Defaults")
        self.button = QPushButton("Edit…", autoDefault=False)
        self.button.clicked.connect(self._ask)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._summary)
        layout.addWidget(self.button)

    def meet(self, others: dict[str, Any]) -> None:
        for name in _WATCHED:
            others[name].widgetValueHasChanged.connect(self._note)
            self._note(others[name])

    def _note(self, wrapper: Any) -> None:
        """Keep the value. A wrapper that was kept would outlive its form, and crash QGIS."""
        self._others[wrapper.parameterDefinition().name()] = wrapper.parameterValue()

    def value(self) -> str:
        return self._value

    def set_value(self, value: str) -> None:
        self._value = value
        try:
            names = ", ".join(read_rows(value, self._kind))
            self._summary.setText(names and f"Set for {names}")
        except QgsProcessingException:
            self._summary.setText(value)
        self._summary.setCursorPosition(0)

    def _ask(self) -> None:
        model = self._others.get("MODEL")
        if not self._others:
            model, _ = QFileDialog.getOpenFileName(self, f"Which model has the {self._kind}?")
        elif not model:
            self._fail(f"Choose the food-web model first: the table lists its {self._kind}.")
        if model:
            self._wait(True)
            describe(model, self, self._edit, self._fail)

    def _wait(self, waiting: bool) -> None:
        self.button.setEnabled(not waiting)
        self.button.setText("Reading the model…" if waiting else "Edit…")

    def _fail(self, message: str) -> None:
        self._wait(False)
        box = QMessageBox(QMessageBox.Icon.Warning, NAME, message, parent=self.window())
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.open()

    def _edit(self, model: Description) -> None:
        self._wait(False)
        try:
            rows = read_rows(self._value, self._kind)
        except QgsProcessingException:
            rows = {}
        names = [entry["name"] for entry in model[self._kind]]
        dialog = TableDialog(self._kind, names, self._habitats(), rows, self.window())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(
            lambda: self.set_value(json.dumps(dialog.rows, ensure_ascii=False) if dialog.rows else "")
        )
        dialog.open()

    def _habitats(self) -> list[str]:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        definition = QgsProcessingParameterMultipleLayers("HABITATS")
        layers = QgsProcessingParameters.parameterAsLayerList(definition, self._others, context)
        fields = self._others.get("HABITAT_FIELDS") or []  # as text where the cells are not a layer yet
        return [layer.name() for layer in layers] + (fields.split(";") if isinstance(fields, str) else fields)
