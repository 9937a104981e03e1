"""The dialog that lists each group's responses, and edits one beside its picture."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QHeaderView,
    QLabel,
    QListWidget,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from .curve import Curve
from .responses import DRIVER_KEYS, LayerChoice, Response, Responses
from .tables import as_typed, typed_number

_SHAPES = {  # its title, and the headings of its numbers
    "trapezoid": ("A best range", ["None below", "Best from", "Best to", "None above"]),
    "normal": ("A bell curve", ["Best at", "Spread (standard deviation)"]),
    "points": ("Points joined by lines", ["Value of the layer", "Response"]),
    "steps": ("A table from EwE", []),
}
_EFFECTS = {
    "capacity": "Habitat capacity (more is better)",
    "mortality": "Share killed each month",
    "foraging": "Multiplier of foraging",
}
_EXPLANATION = (
    "A group's habitat capacity in a cell is the product of its curves and its habitat preferences. The "
    "layers are those of the scenario, the fields of the cells, and the project's own."
)


class ResponseDialog(QDialog):
    def __init__(
        self, groups: dict[str, Any], choices: list[LayerChoice], rows: Responses, parent: QWidget
    ) -> None:
        """`groups` has the keys that each one inherits."""
        super().__init__(parent)
        self.setWindowTitle("Responses")
        self.rows, self._choices = rows, choices
        self._inherited = {name: keys.get("responses", []) for name, keys in groups.items()}
        shown = deepcopy({**self._inherited, **rows})
        self._entries = [(name, response) for name in shown for response in shown[name]]
        self.list, self.numbers, self.curve = QListWidget(), QTableWidget(), Curve()
        self.group, self.layer, self.shape, self.effect = (QComboBox(maxVisibleItems=25) for _ in range(4))
        self.add, self.remove = (QPushButton(text, autoDefault=False) for text in ("Add", "Remove"))
        self.problem = QLabel(wordWrap=True, styleSheet="color: #d7301f", textFormat=Qt.TextFormat.PlainText)
        self.group.addItems(list(shown))
        self._editor = self._lay_out()
        self.list.currentRowChanged.connect(self._show)
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(self._remove)
        for box in self.group, self.layer, self.effect:
            box.activated.connect(self._take)
        self.shape.activated.connect(self._reshape)
        self.numbers.itemChanged.connect(self._take)
        self.list.addItems([self._title(*entry) for entry in self._entries])
        self.list.setCurrentRow(0)
        self._show()

    def _lay_out(self) -> QWidget:
        editor, grid = QWidget(), QGridLayout(self)
        form = QFormLayout(editor)
        form.setContentsMargins(0, 0, 0, 0)
        for label, box in (
            ("Group", self.group),
            ("Layer", self.layer),
            ("Sets", self.effect),
            ("Shape", self.shape),
        ):
            form.addRow(label, box)
        form.addRow(self.numbers)
        self.numbers.verticalHeader().hide()
        self.numbers.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.numbers.setFixedHeight(9 * self.fontMetrics().height())
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        grid.addWidget(QLabel(_EXPLANATION, wordWrap=True), 0, 0, 1, 3)
        grid.addWidget(self.list, 1, 0, 2, 2)
        grid.addWidget(editor, 1, 2)
        grid.addWidget(self.curve, 2, 2, 2, 1)
        grid.addWidget(self.add, 3, 0)
        grid.addWidget(self.remove, 3, 1)
        grid.addWidget(self.problem, 4, 0, 1, 3)
        grid.addWidget(buttons, 5, 0, 1, 3)
        grid.setColumnStretch(2, 1)
        grid.setRowStretch(2, 1)
        self.resize(820, 660)
        return editor

    def _choice(self, response: Response) -> LayerChoice:
        """A series, or a layer that is gone, stays as it is until the user chooses another."""
        keys = {key: response[key] for key in DRIVER_KEYS if key in response}
        unknown = LayerChoice(" ".join(map(str, keys.values())), keys, lambda: None)
        return next((choice for choice in self._choices if choice.keys == keys), unknown)

    def _title(self, group: str, response: Response) -> str:
        return f"{group}: {self._choice(response).label}{' (mortality)' * (_effect(response) == 'mortality')}"

    def _add(self) -> None:
        if not self._choices:
            self.problem.setText(
                "There is no layer yet. Choose cells with fields, or add a raster to the project."
            )
            return
        choice = self._choices[0]
        entry = self.group.currentText(), {**choice.keys, "trapezoid": _first_numbers("trapezoid", choice)}
        self._entries.append(entry)
        self.list.addItem(self._title(*entry))
        self.list.setCurrentRow(len(self._entries) - 1)

    def _remove(self) -> None:
        row = self.list.currentRow()
        self.list.setCurrentRow(-1)
        del self._entries[row]
        self.list.takeItem(row)
        self.list.setCurrentRow(min(row, len(self._entries) - 1))

    def _show(self) -> None:
        chosen = self.list.currentRow() >= 0
        self._editor.setEnabled(chosen)
        self.remove.setEnabled(chosen)
        if not chosen:
            self.curve.say("Press Add to give a group a response.")
            return
        group, response = self._entries[self.list.currentRow()]
        shape, choice, effect = _shape(response), self._choice(response), _effect(response)
        self.group.setCurrentText(group)
        self._offered = self._choices if choice in self._choices else [*self._choices, choice]
        self.layer.clear()
        self.layer.addItems([each.label for each in self._offered])
        self.layer.setCurrentIndex(self._offered.index(choice))
        _offer(self.effect, _EFFECTS, effect, rare="foraging")
        _offer(self.shape, {key: title for key, (title, _) in _SHAPES.items()}, shape, rare="steps")
        self._fill(shape, response.get(shape, []))
        self._draw()

    def _fill(self, shape: str, numbers: Any) -> None:
        headings = _SHAPES[shape][1]
        rows = {"points": [*numbers, []], "steps": []}.get(shape, [numbers])
        self.numbers.blockSignals(True)
        self.numbers.setVisible(bool(headings))
        self.numbers.clear()
        self.numbers.setColumnCount(len(headings))
        self.numbers.setRowCount(len(rows))
        self.numbers.setHorizontalHeaderLabels(headings)
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                self.numbers.setItem(row, column, QTableWidgetItem(as_typed(value)))
        self.numbers.blockSignals(False)

    def _reshape(self) -> None:
        shape = self.shape.currentData()
        if shape != _shape(self._entries[self.list.currentRow()][1]):
            self._fill(shape, _first_numbers(shape, self._offered[self.layer.currentIndex()]))
            self._take()
            self._show()

    def _take(self) -> None:
        """Put what the editor holds into the list."""
        position, shape, table = self.list.currentRow(), self.shape.currentData(), self.numbers
        earlier, choice = self._entries[position][1], self._offered[self.layer.currentIndex()]
        before = self._choice(earlier)
        if choice.keys != before.keys and earlier.get(shape) == _first_numbers(shape, before):
            self._fill(shape, _first_numbers(shape, choice))  # nothing was typed yet
        items = ([table.item(row, c) for c in range(table.columnCount())] for row in range(table.rowCount()))
        rows = [[typed_number(item.text() if item else "") for item in row] for row in items]
        if shape == "points" and rows[-1] != ["", ""]:
            table.setRowCount(len(rows) + 1)
        points = [row for row in rows if row != ["", ""]]
        numbers = earlier["steps"] if shape == "steps" else points if shape == "points" else rows[0]
        response = {**choice.keys, shape: numbers}
        if self.effect.currentData() != _effect(response) or "on" in earlier:
            response["on"] = self.effect.currentData()
        self._entries[position] = self.group.currentText(), response
        self.list.item(position).setText(self._title(*self._entries[position]))
        self._draw()

    def _draw(self) -> None:
        response = self._entries[self.list.currentRow()][1]
        shape, choice = _shape(response), self._choice(response)
        if _is_whole(response):
            self.curve.draw(
                shape, response[shape], choice.span(), (choice.label, _EFFECTS[_effect(response)])
            )
        else:
            self.curve.say("Fill in all its numbers.")

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.numbers.hasFocus():
            for item in self.numbers.selectedItems():
                item.setText("")
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):  # which ends a cell, not the dialog
            super().keyPressEvent(event)

    def accept(self) -> None:
        self.numbers.setCurrentItem(None)  # commits a cell that is still being typed in
        groups: Responses = {name: [] for name in self._inherited}
        for position, (group, response) in enumerate(self._entries):
            if not _is_whole(response):
                self.list.setCurrentRow(position)
                self.problem.setText(f"{self._title(group, response)} needs a number in each of its cells.")
                return
            groups.setdefault(group, []).append(response)
        self.rows = {name: groups[name] for name in groups if groups[name] != self._inherited.get(name)}
        super().accept()


def _offer(box: QComboBox, titles: dict[str, str], current: str, rare: str) -> None:
    """`rare` is offered only to a response that has it."""
    box.clear()
    for key in (key for key in titles if key != rare or key == current):
        box.addItem(titles[key], key)
    box.setCurrentIndex(box.findData(current))


def _shape(response: Response) -> str:
    return next((shape for shape in _SHAPES if shape in response), "trapezoid")


def _effect(response: Response) -> str:
    return response.get("on") or ("foraging" if "series" in response else "capacity")


def _is_whole(response: Response) -> bool:
    shape = _shape(response)
    rows = response[shape] if shape == "points" else [response.get(shape, [""])]
    return shape == "steps" or (bool(rows) and not any(isinstance(each, str) for row in rows for each in row))


def _first_numbers(shape: str, choice: LayerChoice) -> list[Any]:
    """Something to start from, that spans the layer's values."""
    low, high = choice.span() or (0, 100)
    at = [float(f"{low + share * (high - low):.3g}") for share in (-0.25, 0.25, 0.5, 0.75, 1.25)]
    spread = float(f"{(high - low) / 4 or 1:.2g}")
    if shape == "points":
        return [[at[1], 0.1], [at[3], 1]]
    return [at[2], spread] if shape == "normal" else at[:2] + at[3:]
