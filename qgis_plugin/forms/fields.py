"""Fields that follow the form's model: its stored scenarios, and the settings of its groups or fleets."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import Qt, pyqtSignal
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
from ..engine.start import Description, Start
from .background import ask
from .neighbours import Neighbours
from .response_dialog import ResponseDialog
from .responses import layer_choices, read_responses
from .tables import TableDialog, inherited_rows, read_rows


class ScenarioField(QComboBox):
    edited = pyqtSignal()

    def __init__(self, kind: str) -> None:
        super().__init__(editable=True)
        self._kind, self.neighbours = kind, Neighbours(self)
        self._path: Path | None = None
        self._model: Description = {}
        self.neighbours.changed.connect(self._follow)
        self.editTextChanged.connect(self.edited)
        self._offer({})

    def value(self) -> str:
        return self.currentText()

    def set_value(self, value: str) -> None:
        self.setEditText(value)

    def _follow(self) -> None:
        start = self.neighbours.start()
        path = start.path if start else None
        if path == self._path:
            if self._model:
                self._say_default()
            return
        self._path = path
        self._offer({})

        def answer(model: Description) -> None:
            if path == self._path:
                self._offer(model)

        if start and start.path.suffix.lower() in (".ewemdb", ".eweaccdb", ".ewesqlite", ".eiixml"):
            self.lineEdit().setPlaceholderText("Reading the model…")
            ask(start.model, self, answer, lambda _: answer({}))  # if it cannot be read, the run will say why

    def _offer(self, model: Description) -> None:
        chosen, self._model = self.value(), model
        self.clear()
        self.addItems(["", *model.get("scenarios", {}).get(self._kind, [])])
        self.set_value(chosen)
        self._say_default()

    def _say_default(self) -> None:
        start, held = self.neighbours.start(), self.count() - 1
        stored = start.choose(self._model) if start and held else {}
        if self._kind in stored:
            text = str(stored[self._kind])
        elif "ecospace" in stored:
            text = "The one that goes with the Ecospace scenario"
        else:
            text = f"None (the model has {held})" if held else ""
        self.lineEdit().setPlaceholderText(text)


class DialogField(QWidget):
    """A summary, and a button that opens a dialog. Its value is JSON, by group or fleet."""

    edited = pyqtSignal()

    def __init__(self, kind: str) -> None:
        super().__init__()
        self._kind, self._value, self.neighbours = kind, "", Neighbours(self)
        self.for_all: dict[str, Any] = {}  # keys that another field sets for every row
        self._read = read_responses if kind == "responses" else partial(read_rows, kind=kind)
        empty = "None" if kind in ("maximise", "at_least") else "The scenario's, or the defaults"
        self._summary = QLineEdit(readOnly=True, placeholderText=empty)
        self.button = QPushButton("Edit…", autoDefault=False)
        self.button.clicked.connect(self._ask)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._summary)
        layout.addWidget(self.button)

    def value(self) -> str:
        return self._value

    def set_value(self, value: str) -> None:
        self._value = value
        try:
            names = ", ".join(self._read(value))
            self._summary.setText(names and f"Set for {names}")
        except QgsProcessingException:
            self._summary.setText(value)
        self._summary.setCursorPosition(0)
        self.edited.emit()

    def _ask(self) -> None:
        start = self.neighbours.start()
        if not self.neighbours.values:
            path, _ = QFileDialog.getOpenFileName(self, "Which model or scenario is this for?")
            start = Start(Path(path)) if path else None
        elif start is None:
            self._fail("Choose a result or a food-web model first: the names come from there.")
        if start is not None:
            self._wait(True)
            ask(partial(start.scenario, ranges=self._kind == "responses"), self, self._edit, self._fail)

    def _wait(self, waiting: bool) -> None:
        self.button.setEnabled(not waiting)
        self.button.setText("Reading the model…" if waiting else "Edit…")

    def _fail(self, message: str) -> None:
        self._wait(False)
        box = QMessageBox(QMessageBox.Icon.Warning, NAME, message, parent=self.window())
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.open()

    def _edit(self, about: Description) -> None:
        self._wait(False)
        try:
            rows: dict[str, Any] = self._read(self._value)
        except QgsProcessingException:
            rows = {}
        rows_before = inherited_rows(self._kind, about).items()
        inherited = {name: {**keys, **self.for_all} for name, keys in rows_before}
        dialog: Any
        if self._kind == "responses":
            dialog = ResponseDialog(inherited, layer_choices(about, self.neighbours), rows, self.window())
        else:
            dialog = TableDialog(self._kind, inherited, self.neighbours.habitats(), rows, self.window())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(
            lambda: self.set_value(json.dumps(dialog.rows, ensure_ascii=False) if dialog.rows else "")
        )
        self._dialog = dialog  # or the garbage collector may take its Python half
        dialog.open()
