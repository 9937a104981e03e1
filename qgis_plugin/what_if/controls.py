"""A proposal's terms: who is kept out, when, what is built there, and how much each fleet fishes."""

from __future__ import annotations

from typing import Sequence

from qgis.gui import QgsCheckableComboBox, QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QSpinBox, QVBoxLayout, QWidget

from .proposals import Proposal
from .structure import StructureBox


class Controls(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.fleets, self.months = _choices("All fleets"), _choices("All year")
        self.months.addItems([QLocale(QLocale.Language.English).monthName(month) for month in range(1, 13)])
        self.first_year = QSpinBox(keyboardTracking=False)
        self.efforts: dict[str, QSpinBox] = {}
        self.effort_box = QgsCollapsibleGroupBoxBasic("Effort from then on, against the baseline's")
        self._effort_form = QFormLayout(self.effort_box)
        self.structure = StructureBox()
        form, column = QFormLayout(), QVBoxLayout(self)
        form.addRow("Closed to", self.fleets)
        form.addRow("Closed in", self.months)
        form.addRow("First year", self.first_year)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(form)
        column.addWidget(self.structure)
        column.addWidget(self.effort_box)
        for box in self.fleets, self.months:
            box.checkedItemsChanged.connect(self.changed)
        self.first_year.valueChanged.connect(self.changed)
        self.structure.changed.connect(self.changed)

    def offer(self, fleets: Sequence[str], groups: Sequence[str], first_year: int, last_year: int) -> None:
        """Take the baseline's fleets, groups and years."""
        self.blockSignals(True)
        self.fleets.clear()
        self.fleets.addItems(fleets)
        self.structure.offer(groups)
        self.first_year.setRange(first_year, last_year)
        while self._effort_form.rowCount():
            self._effort_form.removeRow(0)
        self.efforts = {}
        for fleet in fleets:
            self.efforts[fleet] = box = QSpinBox(
                maximum=1000, singleStep=10, suffix=" %", keyboardTracking=False
            )
            box.valueChanged.connect(self.changed)
            self._effort_form.addRow(QLabel(fleet, textFormat=Qt.TextFormat.PlainText), box)
        self.effort_box.setCollapsed(False)  # it hides only the rows that it has as it folds
        self.effort_box.setCollapsed(True)
        self.blockSignals(False)

    def show_terms(self, proposal: Proposal) -> None:
        self.blockSignals(True)
        _check(
            self.fleets, [row for row, fleet in enumerate(self.efforts) if fleet in (proposal.fleets or [])]
        )
        _check(self.months, [month - 1 for month in proposal.months or []])
        for choices in self.fleets, self.months:
            choices.setEnabled(proposal.fleets != [])
        self.fleets.setDefaultText("No fleet" if proposal.fleets == [] else "All fleets")
        self.first_year.setValue(proposal.first_year)
        self.structure.show_terms(proposal)
        for fleet, box in self.efforts.items():
            box.setValue(round(100 * proposal.effort.get(fleet, 1)))
        if any(box.value() != 100 for box in self.efforts.values()):
            self.effort_box.setCollapsed(False)
        self.blockSignals(False)

    def read_terms(self, proposal: Proposal) -> None:
        proposal.fleets = [self.fleets.itemText(row) for row in _checked(self.fleets)] or None
        proposal.months = [row + 1 for row in _checked(self.months)] or None
        proposal.first_year = self.first_year.value()
        self.structure.read_terms(proposal)
        proposal.effort = {
            fleet: box.value() / 100 for fleet, box in self.efforts.items() if box.value() != 100
        }


def _choices(when_none: str) -> QgsCheckableComboBox:
    box = QgsCheckableComboBox()
    box.setDefaultText(when_none)
    box.setMinimumContentsLength(12)
    box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box


def _checked(box: QgsCheckableComboBox) -> list[int]:
    return [row for row in range(box.count()) if box.itemCheckState(row) == Qt.CheckState.Checked]


def _check(box: QgsCheckableComboBox, rows: Sequence[int]) -> None:
    for row in range(box.count()):
        box.setItemCheckState(row, Qt.CheckState.Checked if row in rows else Qt.CheckState.Unchecked)
