"""Choosing the baseline among the project's results, and one of the proposals."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget

from ..viewer.files import file_of
from ..viewer.layers import events, run_maps
from .proposals import Proposal, new_name
from .study import Study

_ENTRY = "pypath_geo", "baseline"


class BaselineChooser(QComboBox):
    changed = pyqtSignal()  # to another file, or the same one run again

    def __init__(self, project: QgsProject) -> None:
        super().__init__(minimumContentsLength=12)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._project = project
        self._version: tuple[Path, int] | None = None
        self.activated.connect(self._choose)
        # Layers come and go in bursts, and reach the layer tree only afterwards.
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self.refresh)
        for signal in project.layersAdded, project.layersRemoved, project.readProject, events.replaced:
            signal.connect(self._refresh_soon)
        self.refresh()

    @property
    def layer(self) -> QgsMapLayer | None:
        return self._project.mapLayer(self.currentData() or "")

    @property
    def path(self) -> Path | None:
        return file_of(self.layer)

    def refresh(self) -> None:
        chosen = self._project.readEntry(*_ENTRY)[0]
        files, root = {}, self._project.layerTreeRoot()
        self.clear()
        for layer in run_maps(self._project):
            files[file_of(layer)] = self.count()
            self.addItem(root.findLayer(layer).parent().name() or layer.name(), layer.id())
        self.setCurrentIndex(files.get(self._version and self._version[0], max(0, self.findData(chosen))))
        self._tell()

    def choose(self, layer: str) -> None:
        self.setCurrentIndex(self.findData(layer))
        self._choose()

    def _refresh_soon(self, *_: Any) -> None:
        self._soon.start()

    def _choose(self) -> None:
        self._project.writeEntry(*_ENTRY, self.currentData())
        self._tell()

    def _tell(self) -> None:
        path = self.path
        before, self._version = self._version, (path, path.stat().st_mtime_ns) if path else None
        if self._version != before:
            self.changed.emit()


class ProposalChooser(QWidget):
    """Typing in the box renames the proposal."""

    changed = pyqtSignal()

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.names = QComboBox(editable=True, toolTip="Type to rename it")
        self.names.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.names.setCompleter(None)
        self.names.activated.connect(lambda row: self._choose(study.proposals[row]))
        self.names.lineEdit().editingFinished.connect(self._rename)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.names, 1)
        self.new, self.copy, self.delete = buttons = [QToolButton() for _ in range(3)]
        for button, icon, tip, action in zip(
            buttons,
            ("symbologyAdd", "mActionEditCopy", "symbologyRemove"),
            ("Begin another proposal", "Copy this proposal", "Delete this proposal"),
            (lambda: self.add(Proposal("Proposal")), lambda: self.add(study.current), self._delete),
        ):
            button.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
            button.setToolTip(tip)
            button.clicked.connect(action)
            row.addWidget(button)

    def refresh(self) -> None:
        self.names.clear()
        self.names.addItems([proposal.name for proposal in self._study.proposals])
        self.names.setCurrentIndex(self._study.proposals.index(self._study.current))

    def add(self, proposal: Proposal) -> None:
        """Add a copy under a free name, and choose it."""
        own = self._study.proposals
        own.append(replace(proposal, name=new_name(own, proposal.name)))
        self._study.fit(own[-1])
        self._choose(own[-1])

    def _choose(self, proposal: Proposal) -> None:
        self._study.current = proposal
        self.refresh()
        self.changed.emit()

    def _rename(self) -> None:
        current, name = self._study.current, self.names.currentText().strip()
        if name and name != current.name:
            current.name = new_name([each for each in self._study.proposals if each is not current], name)
            self._choose(current)
        self.names.setEditText(current.name)

    def _delete(self) -> None:
        own = self._study.proposals
        own.remove(self._study.current)
        if own:
            self._choose(own[-1])
        else:
            self.add(Proposal("Proposal"))
