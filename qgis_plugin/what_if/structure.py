"""What a wind farm or a reef in the drawn area does to each group."""

from __future__ import annotations

from typing import Sequence

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QLabel,
    QSizePolicy,
    QSpinBox,
)

from .proposals import Proposal


class StructureBox(QgsCollapsibleGroupBoxBasic):
    """It edits one group at a time, since a model may have a hundred."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__("Wind farm, reef or other structure")
        self._habitat: dict[str, float] = {}
        self._mortality: dict[str, float] = {}
        self.group = QComboBox(minimumContentsLength=8)
        self.group.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.habitat = QSpinBox(maximum=10_000, singleStep=10, suffix=" %", keyboardTracking=False)
        self.habitat.setToolTip("Its habitat capacity in the area, against the baseline's")
        self.mortality = QDoubleSpinBox(decimals=3, singleStep=0.05, suffix="/year", keyboardTracking=False)
        self.mortality.setToolTip("A rate that is added to its other mortality in the area")
        self.is_open = QCheckBox("All fleets may fish there")
        self.stated = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.stated.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        table = QGridLayout(self)
        table.setSpacing(2)
        table.setColumnStretch(0, 1)
        fields = {"Group": self.group, "Habitat": self.habitat, "More mortality": self.mortality}
        for column, (heading, field) in enumerate(fields.items()):
            table.addWidget(QLabel(heading), 0, column)
            table.addWidget(field, 1, column)
        for row, widget in enumerate([self.stated, self.is_open], 2):
            table.addWidget(widget, row, 0, 1, 3)
        self.setCollapsed(True)
        self.group.currentIndexChanged.connect(self._show_group)
        self.is_open.clicked.connect(self.changed)
        for box in self.habitat, self.mortality:
            box.valueChanged.connect(self._take_group)

    def offer(self, groups: Sequence[str]) -> None:
        self.group.clear()
        self.group.addItems(groups)

    def show_terms(self, proposal: Proposal) -> None:
        self._habitat, self._mortality = dict(proposal.habitat), dict(proposal.mortality)
        self.is_open.setChecked(proposal.fleets == [])
        effects = [f"{name}: habitat {factor:.0%}" for name, factor in self._habitat.items()]
        effects += [f"{name}: mortality +{rate:g}" for name, rate in self._mortality.items()]
        self.stated.setText("\n".join(effects) or "No group is affected.")
        self._show_group()
        if effects or self.is_open.isChecked():
            self.setCollapsed(False)

    def read_terms(self, proposal: Proposal) -> None:
        """Groups of another baseline are dropped, as they could not be taken out by hand."""
        own = {self.group.itemText(row) for row in range(self.group.count())}
        proposal.habitat = {name: each for name, each in self._habitat.items() if name in own and each != 1}
        proposal.mortality = {name: each for name, each in self._mortality.items() if name in own and each}
        if self.is_open.isChecked():
            proposal.fleets = []

    def _show_group(self) -> None:
        name = self.group.currentText()
        percent = round(100 * self._habitat.get(name, 1))
        for box, value in (self.habitat, percent), (self.mortality, self._mortality.get(name, 0)):
            box.blockSignals(True)
            box.setValue(value)
            box.blockSignals(False)

    def _take_group(self) -> None:
        name = self.group.currentText()
        self._habitat[name], self._mortality[name] = self.habitat.value() / 100, self.mortality.value()
        self.changed.emit()
