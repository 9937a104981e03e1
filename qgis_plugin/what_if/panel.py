"""The What if panel."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.gui import QgsDockWidget, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QSize, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..about import NAME
from ..naming import free_path
from ..viewer.plot import CELL_COLOUR, MEAN_COLOUR, Line, Plot
from . import proposals
from .choosers import BaselineChooser, ProposalChooser
from .controls import Controls
from .designs import DesignChooser
from .on_map import OnMap
from .outcomes import SideBySide, WinnersAndLosers
from .proposals import Proposal
from .study import Study

TITLE = "What if"


class _Tabs(QTabWidget):
    def sizeHint(self) -> QSize:
        """They take what room is left. The panel scrolls once that is less than this."""
        return QSize(super().sizeHint().width(), 140)


class WhatIfPanel(QgsDockWidget):
    def __init__(self, canvas: QgsMapCanvas, bar: QgsMessageBar, reworded: Callable[[str], str]) -> None:
        """`reworded` puts the engine's warnings, which are about the baseline, in the terms of its form."""
        super().__init__(TITLE)
        self.setObjectName("pypath_geo_what_if")
        self._bar, self._project, self._reworded = bar, QgsProject.instance(), reworded
        self._warned: set[str] = set()
        self.study = study = Study(self)
        self.baselines, self.proposals = BaselineChooser(self._project), ProposalChooser(study)
        self.designs = DesignChooser(self._project)
        self.on_map, self.controls = OnMap(canvas, study), Controls()
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.note = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.progress = QProgressBar(textVisible=False, maximumHeight=4)
        self.winners, self.side_by_side, self.plot, self.tabs = (
            WinnersAndLosers(),
            SideBySide(),
            Plot(),
            _Tabs(),
        )
        self.save = QPushButton("Save as a scenario…", clicked=self._save)
        self.report = QPushButton("Make the report", clicked=self._report)
        self._lay_out()

        self.baselines.changed.connect(self._open)
        # A tab that is put behind another is visible for a moment.
        self._settled = QTimer(self, singleShot=True, interval=50, timeout=self._start_if_seen)
        self.visibilityChanged.connect(lambda _: self._settled.start())
        self.proposals.changed.connect(self._switch)
        self.designs.chosen.connect(self._take_design)
        self.on_map.reshaped.connect(self._revise)
        self.controls.changed.connect(self._revise)
        self.winners.chosen.connect(self._choose_map)
        study.ready.connect(self._offer_terms)
        study.answered.connect(self._show_answer)
        study.ranged.connect(self._show_ranges)
        study.progressed.connect(self._show_progress)
        study.written.connect(self._tell_written)
        study.failed.connect(self._tell_failed)
        self._project.cleared.connect(self._read_project)
        self._project.readProject.connect(self._read_project)
        QgsApplication.instance().aboutToQuit.connect(study.engine.stop)
        self._read_project()

    def remove(self) -> None:
        self.study.open(None)
        self.on_map.remove()

    def _lay_out(self) -> None:
        form, buttons = QFormLayout(), QHBoxLayout()
        form.addRow("Baseline", self.baselines)
        self.proposals.layout().addWidget(self.designs)
        form.addRow("Proposal", self.proposals)
        self.tabs.addTab(self.winners, "Winners and losers")
        self.tabs.addTab(self.side_by_side, "Side by side")
        self.plot.setMinimumHeight(110)
        self.plot.setMaximumHeight(150)
        for button in self.save, self.report:
            buttons.addWidget(button)
        # With its boxes unfolded, the panel is taller than a small screen.
        scrolled = QScrollArea(widgetResizable=True, frameShape=QScrollArea.Shape.NoFrame)
        scrolled.setWidget(QWidget())
        self.setWidget(scrolled)
        column = QVBoxLayout(scrolled.widget())
        column.setSpacing(4)
        column.addLayout(form)
        for widget in self.on_map, self.controls, self.progress, self.status:
            column.addWidget(widget)
        column.addWidget(self.tabs, 1)
        column.addWidget(self.note)  # in a tab, a label that wraps would set the tabs' height
        column.addWidget(self.plot)
        column.addLayout(buttons)
        scrolled.setMinimumWidth(
            column.minimumSize().width() + scrolled.verticalScrollBar().sizeHint().width()
        )

    def _read_project(self, *_: Any) -> None:
        self.study.proposals = proposals.read(self._project)
        self.study.current = self.study.proposals[0]
        self.proposals.refresh()
        self._open()

    def _open(self) -> None:
        """The engine starts once the panel is seen, so that it is ready by the time a reserve is drawn."""
        self.study.open(self.baselines.path if self.isUserVisible() else None)
        self._warned.clear()
        self.on_map.clear()
        self.controls.setEnabled(False)
        self._show_current()

    def _start_if_seen(self) -> None:
        if self.isUserVisible() and self.study.engine.process is None:
            self._open()

    def _offer_terms(self) -> None:
        baseline = self.study.baseline
        if baseline is None:
            return
        self.controls.offer(
            baseline["fleets"], baseline["groups"], baseline["years"][0], baseline["years"][-1]
        )
        self.controls.setEnabled(True)
        self._warn(baseline["warnings"])
        self._show_current()

    def _switch(self) -> None:
        proposals.write(self.study.proposals, self._project)
        self._show_current()
        self.study.ask()

    def _take_design(self, baseline: str, design: Proposal) -> None:
        self.baselines.choose(baseline)
        self.proposals.add(design)

    def _revise(self) -> None:
        if self.study.baseline is not None:
            self.controls.read_terms(self.study.current)
        proposals.write(self.study.proposals, self._project)
        if self.study.engine.process is None:  # it has failed, and may do better now
            self._open()
        self.study.revise()
        self._show_current()

    def _choose_map(self, shown: list[str]) -> None:
        self.study.shown = shown
        self.study.ask()

    def _show_current(self) -> None:
        study = self.study
        self.on_map.setEnabled(study.path is not None)
        if study.baseline is not None:
            self.controls.show_terms(study.current)
        self.on_map.show_outline()
        self._show_answer(study.current)

    def _show_answer(self, proposal: Proposal) -> None:
        study, answer = self.study, proposal.answer
        self.side_by_side.show_proposals(study.proposals)
        self.report.setEnabled(any(each.answer for each in study.proposals))
        self.progress.reset()
        self.status.setText(self._summary())
        if proposal is not study.current:
            return
        self.on_map.show_change(self.baselines.layer if study.path else None)
        self.save.setEnabled(answer is not None)
        self._show_ranges(proposal)
        self.plot.lines = []
        if answer is not None and study.baseline is not None:
            self._warn(answer["warnings"])
            course, name = answer["course"], answer["shown"][1]
            self.plot.dates, self.plot.units = (
                [str(year) for year in study.baseline["years"]],
                course["units"],
            )
            self.plot.lines = [
                Line(f"{name}, baseline", MEAN_COLOUR, course["baseline"]),
                Line(f"{name}, {proposal.name}", CELL_COLOUR, course["other"]),
            ]
        self.plot.update()

    def _summary(self) -> str:
        study, answer = self.study, self.study.current.answer
        if study.path is None:
            return f"Open a result with a map, or choose Plugins > {NAME} > Open the sample study."
        if study.current.changes_nothing and study.current.shapes:
            return "The area is open to all fleets. Give a group another habitat or mortality in it."
        if study.current.changes_nothing:
            return "Draw a reserve: click its corners on the map, and end with a right click."
        if answer is None:
            return "Working"
        verb = "Closes" if study.current.closes else "Covers"
        closed = f"{verb} {answer['area_km2']:,.0f} km², {100 * answer['area_share']:.1f}% of the sea. "
        return closed * bool(study.current.shapes) + f"Against the baseline in {answer['year']}:"

    def _show_ranges(self, proposal: Proposal) -> None:
        if proposal is self.study.current:
            self.winners.show_proposal(proposal)
            waiting = "Error bars are on their way." if proposal.answer else ""
            self.note.setText(proposal.ranges["message"] if proposal.ranges else waiting)

    def _show_progress(self, fraction: float, message: str) -> None:
        self.progress.setValue(int(100 * fraction))
        if self.study.baseline is None:
            self.status.setText(f"Baseline: {message}. You can draw meanwhile.")
        elif self.study.is_working:
            self.status.setText(message)

    def _save(self) -> None:
        if self.study.path is None:
            return
        offered = self.study.path.with_name(re.sub(r"\W+", "-", self.study.current.name).strip("-") + ".toml")
        path, _ = QFileDialog.getSaveFileName(self, "Save as a scenario", str(offered), "Scenarios (*.toml)")
        if path:
            self.study.save(Path(path if path.lower().endswith(".toml") else f"{path}.toml"))

    def _report(self) -> None:
        if self.study.path is None:
            return
        self.study.report(free_path(self.study.path.parent, "proposals", ".html"))

    def _tell_written(self, path: Path) -> None:
        self.progress.reset()
        is_page = path.suffix == ".html"
        address = QUrl.fromLocalFile(str(path if is_page else path.parent))
        link = f'<a href="{escape(address.toString())}">{escape(path.name)}</a>'
        self._bar.pushMessage(
            TITLE,
            f"Saved {link}." if is_page else f"Saved, and run into {link}.",
            Qgis.MessageLevel.Success,
            0,
        )
        if is_page:
            QDesktopServices.openUrl(address)

    def _tell_failed(self, message: str) -> None:
        self._show_answer(self.study.current)
        self.status.setText(self._summary() if self.study.current.answer else message)
        self._bar.pushMessage(TITLE, escape(message), Qgis.MessageLevel.Critical, 0)

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self._bar.pushMessage(TITLE, escape(self._reworded(warning)), Qgis.MessageLevel.Warning, 0)
