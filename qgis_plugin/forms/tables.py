"""The tables of settings per group and per fleet. Their value is JSON: {name: {key: value}}."""

from __future__ import annotations

import json
import math
from typing import Any, Dict, NamedTuple, Sequence

from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QKeySequence, QPalette
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

Rows = Dict[str, Dict[str, Any]]

DEPTH_KEYS = ("min_depth", "best_from", "best_to", "max_depth")
HABITAT = "habitat:"  # followed by the habitat's name, it is the key of a preference
TICK = "closures"  # the one key that is true or false
EACH, TOGETHER = "Each group or fleet", "All fleets together"  # rows of the tables of outcomes
_ONLY = "only"  # among a row's inherited keys: the columns that apply to it
_OUTCOMES = {
    "biomass": "Group's\nbiomass",
    "catch": "Group's\ncatch",
    "fleet_catch": "Fleet's\ncatch",
    "fleet_value": "Value of\nlandings",
    "fleet_profit": "Fleet's\nprofit",
}
FLEET_TERMS = {  # each is the scenario's key too
    "leaving_share": "Share of displaced\neffort that leaves",
    "variable_cost": "Variable cost\n(share of value)",
    "fixed_cost": "Fixed cost\n(share of value)",
    "jobs_per_million": "Jobs per million\nof value",
}
_INHERITED = Qt.ItemDataRole.UserRole


class Layout(NamedTuple):
    headings: dict[str, str]  # by key
    explanation: str
    title: str = ""


LAYOUTS = {
    "groups": Layout(
        {
            "dispersal": "Dispersal\n(km/year)",
            "min_depth": "Shallowest\n(m)",
            "best_from": "Best from\n(m)",
            "best_to": "Best to\n(m)",
            "max_depth": "Deepest\n(m)",
        },
        "An empty cell keeps the scenario's value, in grey, or the default: a dispersal of 300 km/year (10 "
        "for detritus), at any depth, in any habitat. Give all four depths or none; they replace the group's "
        "response to depth, or all its responses in a stored EwE scenario. A group with a preference for "
        "some habitat (1 is best) avoids the habitats that are left empty. You can paste from a spreadsheet.",
    ),
    "fleets": Layout(
        {
            "effort": "Effort\n(× Ecopath)",
            "from_year": "From year",
            TICK: "Kept out of\nthe closures",
            **FLEET_TERMS,
        },
        "Effort is a multiple of the Ecopath model's: 1.5 is half as much again, and 0 stops the fleet. "
        "With a year, it stays as it was until then. Costs are shares of the value that the fleet lands at "
        "the start, such as 0.6, and give it a profit. The effort that closures displace goes elsewhere, "
        "but for the share that leaves.",
    ),
    "maximise": Layout(
        _OUTCOMES,
        "A design's score is the sum of each weight times its outcome's relative change from the baseline. "
        "With a weight of 1, a gain of 10% scores 0.1. A negative weight asks for less.",
        "Weights",
    ),
    "at_least": Layout(
        _OUTCOMES,
        "What a design must keep, as a share of the baseline's: 0.95 allows a loss of 5%.",
        "Least shares",
    ),
}


def inherited_rows(kind: str, about: dict[str, Any]) -> Rows:
    """The rows of a kind of table, from the description of a scenario."""
    if kind not in ("maximise", "at_least"):
        table = "fleets" if kind == "fleets" else "groups"
        return {each["name"]: about["keys"].get(table, {}).get(each["name"], {}) for each in about[table]}
    rows = {EACH: {_ONLY: list(_OUTCOMES)}, TOGETHER: {_ONLY: ["fleet_value"]}}
    for table, keys in (
        ("groups", ["biomass", "catch"]),
        ("fleets", ["fleet_catch", "fleet_value", "fleet_profit"]),
    ):
        for each in about[table]:
            rows.setdefault(each["name"], {_ONLY: []})[_ONLY].extend(keys)
    return rows


def read_rows(text: str | None, kind: str) -> Rows:
    keys = list(LAYOUTS[kind].headings)
    try:
        rows = json.loads(text or "{}")
        entries = [(name, key, value) for name, row in rows.items() for key, value in row.items()]
    except (ValueError, AttributeError):
        raise QgsProcessingException(
            f"The {LAYOUTS[kind].title.lower() or f'settings of the {kind}'} should look like "
            f'{{"Name": {{"{keys[0]}": 2}}}}, not {text}'
        ) from None
    for name, key, value in entries:
        if key not in keys and not (kind == "groups" and key.startswith(HABITAT)):
            known = ", ".join(keys + [f"{HABITAT}NAME"] * (kind == "groups"))
            raise QgsProcessingException(f'{name} has the unknown setting "{key}". Choose from: {known}.')
        if type(value) not in ((bool,) if key == TICK else (int, float)) or not math.isfinite(value):
            wanted = "true or false" if key == TICK else "a number"
            raise QgsProcessingException(f'"{key}" of {name} should be {wanted}, not {json.dumps(value)}.')
    for name, row in rows.items():
        depths = [row[key] for key in DEPTH_KEYS if key in row]
        if depths and (len(depths) < len(DEPTH_KEYS) or depths != sorted(depths)):
            raise QgsProcessingException(f"{name} needs all four depths, from shallow to deep, or none.")
        if "from_year" in row and ("effort" not in row or row["from_year"] % 1):
            raise QgsProcessingException(f"{name} needs an effort and a whole year, or no year.")
    return rows


class _GreyWhenEmpty(QStyledItemDelegate):
    def initStyleOption(self, option: Any, index: Any) -> None:
        super().initStyleOption(option, index)
        if not index.data() and index.data(_INHERITED):
            option.text = index.data(_INHERITED)
            option.features |= type(option).ViewItemFeature.HasDisplay
            option.palette.setColor(QPalette.ColorRole.Text, QColor("#909090"))


class TableDialog(QDialog):
    def __init__(
        self, kind: str, inherited: Rows, habitats: Sequence[str], rows: Rows, parent: QWidget
    ) -> None:
        """`inherited` has the scenario's keys of each of the model's groups or fleets."""
        super().__init__(parent)
        names = list(inherited)
        habitats = [*habitats, *(name for keys in inherited.values() for name in keys.get("habitats", ()))]
        self.setWindowTitle(LAYOUTS[kind].title or kind.capitalize())
        self.rows, self._kind = rows, kind
        # Settings from another model or habitat stay in sight, in red, until the user clears them.
        offered = [*LAYOUTS[kind].headings, *(HABITAT + name for name in habitats if kind == "groups")]
        self._keys = list(dict.fromkeys([*offered, *(key for row in rows.values() for key in row)]))
        self._names = list(dict.fromkeys([*names, *rows]))
        self.table = QTableWidget(len(self._names), len(self._keys))
        self.table.setAlternatingRowColors(True)
        self.table.setItemDelegate(_GreyWhenEmpty(self))
        self.table.setVerticalHeaderLabels(self._names)
        self.table.setHorizontalHeaderLabels(
            [LAYOUTS[kind].headings.get(key, f"Preference for\n{key[len(HABITAT) :]}") for key in self._keys]
        )
        for row, name in enumerate(self._names):
            for column, key in enumerate(self._keys):
                item = _item(key, rows.get(name, {}).get(key))
                item.setData(_INHERITED, _inherited(key, inherited.get(name, {})))
                if name not in (*names, "*") or key not in offered:
                    item.setBackground(QColor(255, 0, 0, 50))
                    item.setToolTip("The model or the form no longer has this. Clear it.")
                elif key not in inherited.get(name, {}).get(_ONLY, [key]) and not item.text():
                    item.setFlags(Qt.ItemFlag.NoItemFlags)
                    item.setBackground(QColor(128, 128, 128, 70))
                self.table.setItem(row, column, item)
        self.table.resizeColumnsToContents()
        self.table.horizontalHeader().setMinimumSectionSize(6 * self.fontMetrics().height())
        self.problem = QLabel(wordWrap=True, styleSheet="color: #d7301f", textFormat=Qt.TextFormat.PlainText)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in QLabel(LAYOUTS[kind].explanation, wordWrap=True), self.table, self.problem, buttons:
            layout.addWidget(widget)
        width = self.table.horizontalHeader().length() + self.table.verticalHeader().sizeHint().width()
        self.resize(min(width + 50, 1100), min(self.table.verticalHeader().length() + 210, 700))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            for item in self.table.selectedItems():
                item.setText("")
        elif event.matches(QKeySequence.StandardKey.Paste):
            self._paste(QApplication.clipboard().text())
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):  # which ends a cell, not the table
            super().keyPressEvent(event)

    def _paste(self, block: str) -> None:
        """Cells copied from a spreadsheet. A single value fills the whole selection."""
        lines, chosen = [line.split("\t") for line in block.splitlines()], self.table.selectedItems()
        if not (lines and chosen):
            return
        top, left = min(item.row() for item in chosen), min(item.column() for item in chosen)
        targets = [
            (self.table.item(top + down, left + across), text)
            for down, line in enumerate(lines)
            for across, text in enumerate(line)
        ]
        if any(item is None for item, _ in targets):
            self.problem.setText("The copied cells do not fit there. Select the first cell that they go in.")
            return
        for item, text in targets if len(targets) > 1 else [(item, lines[0][0]) for item in chosen]:
            item.setText(text)

    def accept(self) -> None:
        self.table.setCurrentItem(None)  # commits a cell that is still being typed in
        rows: Rows = {}
        for row, name in enumerate(self._names):
            for column, key in enumerate(self._keys):
                item = self.table.item(row, column)
                if key == TICK and item.checkState() != Qt.CheckState.Checked:
                    rows.setdefault(name, {})[key] = False
                elif item.text().strip():
                    rows.setdefault(name, {})[key] = typed_number(item.text())
        try:
            self.rows = read_rows(json.dumps(rows), self._kind)
        except QgsProcessingException as error:
            self.problem.setText(str(error))
        else:
            super().accept()


def _inherited(key: str, keys: dict[str, Any]) -> str:
    value = keys.get("habitats", {}).get(key[len(HABITAT) :]) if key.startswith(HABITAT) else keys.get(key)
    if isinstance(value, dict):
        return ", ".join(f"{each:.3g} from {year}" for year, each in list(value.items())[:2]) + "…" * (
            len(value) > 2
        )
    return f"{value:.4g}" if isinstance(value, (int, float)) else value or ""


def _item(key: str, value: Any) -> QTableWidgetItem:
    item = QTableWidgetItem("" if value is None or key == TICK else str(value))
    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
    if key == TICK:
        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        item.setCheckState(Qt.CheckState.Unchecked if value is False else Qt.CheckState.Checked)
    return item


def as_typed(number: object) -> str:
    return str(int(number) if isinstance(number, float) and number.is_integer() else number)


def typed_number(text: str) -> float | str:
    """A decimal comma will do, except in "1,500", which may be either. What is no number stays text."""
    whole, _, rest = text.strip().partition(",")
    if len(rest) == 3 and whole != "0":
        return text
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    return int(number) if number.is_integer() else number
