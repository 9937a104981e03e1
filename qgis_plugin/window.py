"""The plugin's part of the main window: its menu, its toolbar button and the results panel."""

from __future__ import annotations

import re
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProcessingException, QgsProject
from qgis.gui import QgisInterface, QgsGui
from qgis.PyQt.QtCore import QModelIndex, QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QMenu, QMessageBox, QToolButton

from . import about, notices
from .algorithms.base import events
from .algorithms.ecospace import memory
from .algorithms.ecospace.placing import UNPLACED, PlaceMap
from .algorithms.ecospace.run import RunEcospace
from .algorithms.messages import in_terms_of
from .algorithms.new import NewStudy
from .algorithms.observations import Skill
from .algorithms.provider import ALGORITHMS
from .algorithms.results import CompareResults, ExportAnimation, MakeReport, OpenResult
from .algorithms.start import OpenSample, SetUp, sample_results
from .engine import location
from .forms.factory import FieldFactory
from .jobs import Job
from .naming import numbered
from .viewer.dock import ResultsDock
from .viewer.files import ResultFile, file_of, layers_of
from .viewer.layers import add_result, result_maps, run_maps
from .viewer.layout import make_layout
from .what_if import printing
from .what_if.change_map import CHANGE
from .what_if.panel import WhatIfPanel
from .wizard import wizard

_COST = (
    "It goes into your QGIS profile, and takes a few minutes, an internet connection and about 1 GB of disk."
)
_OFFER = f"{about.NAME} runs its models in a separate program, the engine. Install it now?\n\n{_COST}"
_UNPLACED = "The EwE file does not say where its map lies, so it is drawn at 0°N 0°E."
_AFTER_TASK_MS = 300


class Window(QObject):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(iface.mainWindow())
        self._iface, self._bar = iface, iface.messageBar()
        self._main_window = (
            iface.mainWindow()
        )  # the Python halves of its children last only as long as its own
        self._fields = FieldFactory()
        QgsGui.processingGuiRegistry().addParameterWidgetFactory(self._fields)
        form = RunEcospace()
        form.initAlgorithm()
        self.dock = ResultsDock(iface.mapCanvas(), partial(in_terms_of, form))
        self.dock.animation_wanted.connect(self._export_animation)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.hide()
        self.dock.presented.connect(self._leave_group)
        self.what_if = WhatIfPanel(iface.mapCanvas(), self._bar, partial(in_terms_of, form))
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.what_if)
        self.what_if.hide()
        self.dock.presented.connect(self._offer_what_if)
        self.dock.vary.clicked.connect(self._run_variant)
        self.dock.print.clicked.connect(self._make_layout)
        events.warned.connect(self._warn)
        self.menu = self._menu()
        iface.pluginMenu().addMenu(self.menu)
        button = QToolButton(icon=about.icon(), toolTip=about.NAME)
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._button = iface.addToolBarWidget(button)
        if location.needs_installing():
            self._welcome()

    def remove(self) -> None:
        events.warned.disconnect(self._warn)
        notices.withdraw(self._bar, about.NAME)
        QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self._fields)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self._iface.removeToolBarIcon(self._button)
        for dock in self.dock, self.what_if:
            self._iface.removeDockWidget(dock)
            dock.remove()
        for part in self.menu, self.dock, self.what_if, self:
            part.deleteLater()

    def _menu(self) -> QMenu:
        menu = QMenu(about.NAME, self._iface.mainWindow())
        menu.setIcon(about.icon())
        menu.addAction(OpenSample.title, partial(self._with_engine, self._open_sample))
        menu.addAction(f"{wizard.TITLE}…", partial(self._with_engine, self._open_wizard))
        menu.addAction("What if", partial(self._with_engine, partial(self.what_if.setUserVisible, True)))
        section = OpenSample.section
        for algorithm in ALGORITHMS:
            if algorithm in (OpenSample, NewStudy, SetUp, ExportAnimation):
                continue
            if algorithm.section != section:
                section = algorithm.section
                menu.addSeparator()
            form = partial(self._with_engine, partial(self._open_form, algorithm.key))
            menu.addAction(f"{algorithm.title}…", self._open_result if algorithm is OpenResult else form)
            if algorithm is RunEcospace:
                menu.addAction(f"{algorithm.title} with an empty form…", partial(self._open_empty_form, {}))
            elif algorithm is MakeReport:
                menu.addAction("Make map layout", self._make_layout)
        menu.addSeparator()
        menu.addAction("Show the results panel", partial(self.dock.setUserVisible, True))
        menu.addAction(f"{SetUp.title}…", partial(self._open_form, SetUp.key))
        return menu

    def _offer_what_if(self) -> None:
        """As a tab beside the results panel."""
        if self.what_if.isHidden() and self.what_if.baselines.path:
            self._iface.mainWindow().tabifyDockWidget(self.dock, self.what_if)
            self.what_if.show()
            self.dock.raise_()

    def _leave_group(self) -> None:
        """QGIS adds layers beside the current one, and inside a result they would be hidden with it."""
        self._iface.layerTreeView().setCurrentIndex(QModelIndex())

    def _welcome(self) -> None:
        text, install = (
            "One step is left: the engine, which runs the models.",
            partial(self._install, self._offer_sample),
        )
        notices.offer(
            self._bar, about.NAME, f"{text} {_COST}", Qgis.MessageLevel.Info, {"Install the engine": install}
        )

    def _offer_sample(self) -> None:
        self._tell(
            f"Ready. Its tools are under Plugins > {about.NAME}.", {OpenSample.title: self._open_sample}
        )

    def _warn(self, title: str, warnings: list[str], outputs: dict[str, Any]) -> None:
        place = {}
        if "OUTPUT" in outputs and any(UNPLACED in warning for warning in warnings):
            place = {"Place the map…": partial(self._place, outputs["OUTPUT"])}
            warnings = [_UNPLACED, *(warning for warning in warnings if UNPLACED not in warning)]
        # After QGIS's own "Task complete", which would cover them.
        QTimer.singleShot(_AFTER_TASK_MS, lambda: notices.warn(self._bar, title, warnings, place))

    def _place(self, result: str) -> None:
        notices.withdraw(self._bar, RunEcospace.title)
        maps = [layer.id() for layer in result_maps(QgsProject.instance()) if file_of(layer) == Path(result)]
        self._open_form(PlaceMap.key, {"RESULT": maps[0] if maps else result})

    def _with_engine(self, then: Callable[[], None]) -> None:
        if not location.needs_installing():
            then()
        elif QMessageBox.question(self.parent(), about.NAME, _OFFER) == QMessageBox.StandardButton.Yes:
            self._install(then)

    def _install(self, then: Callable[[], None]) -> None:
        self._start(SetUp.key, {}, lambda _: then())

    def _start(self, key: str, parameters: dict[str, Any], done: Callable[[dict[str, Any]], None]) -> None:
        notices.withdraw(self._bar, about.NAME)
        Job(key, parameters, self._bar, done)

    def _open_form(self, key: str, start: dict[str, Any] | None = None) -> None:
        import processing

        runs = [layer.id() for layer in run_maps(QgsProject.instance())]
        if runs and key in (CompareResults.key, MakeReport.key):
            start = {"BASE": runs[0], "OTHER": runs[-1], "OTHERS": runs[1:]}
        processing.execAlgorithmDialog(f"{about.PROVIDER}:{key}", start or {})

    def _open_empty_form(self, start: dict[str, Any]) -> None:
        memory.forget(QgsProject.instance())
        self._with_engine(partial(self._open_form, RunEcospace.key, start))

    def _run_variant(self) -> None:
        self._open_empty_form({"BASE": self.dock.results.currentData(), "MODEL": ""})

    def _make_layout(self) -> None:
        layer, clock, canvas = self.dock.layer, self.dock.clock, self._iface.mapCanvas()
        change, study = self.what_if.on_map.layers.layer(CHANGE), self.what_if.study
        if change in canvas.layers() and study.current.answer:
            try:
                layout = printing.make_layout(study, change, canvas.mapSettings(), QgsProject.instance())
            except QgsProcessingException as error:
                self._bar.pushWarning(about.NAME, escape(str(error)))
            else:
                self._iface.openLayoutDesigner(layout)
            return
        if layer not in canvas.layers():
            self._bar.pushInfo(
                about.NAME, "The layout is of the result on show. Choose one in the results panel."
            )
            return
        clock.play(False)
        clock.go_to(len(clock.frames) - 1 if clock.frame is None else clock.frame)
        layout = make_layout(
            layer, clock.frames[clock.frame or 0], canvas.mapSettings(), QgsProject.instance()
        )
        self._iface.openLayoutDesigner(layout)

    def _open_sample(self) -> None:
        def show(_: object) -> None:
            for path in sample_results(folder):
                self._add(path)
            self.dock.choose_name("Cod")
            report, files = notices.link(folder / "report.html", "report"), notices.link(folder, "files")
            self._tell(f"Press ▶ in the results panel, or see the study's {report} and {files}.")

        folders = (Path.home() / name for name in numbered(f"{about.NAME}-sample", "{}-{}"))
        folder = next(
            each for each in folders if not each.exists() or all(map(Path.exists, sample_results(each)))
        )
        self._start(OpenSample.key, {"FOLDER": str(folder)}, show)

    def _open_wizard(self) -> None:
        def show(result: Path) -> None:
            if not layers_of(result, QgsProject.instance()):
                self._add(result)
            check = partial(self._open_form, Skill.key, {"RESULT": str(result)})
            self._tell("Press ▶ in the results panel. Is the model any good?", {f"{Skill.title}…": check})

        steps = wizard.Wizard(self._iface.mapCanvas(), self._bar, self._main_window)
        steps.ran.connect(show)
        self.destroyed.connect(steps.close)
        steps.show()

    def _open_result(self) -> None:
        start = QgsProject.instance().homePath()
        paths, _ = QFileDialog.getOpenFileNames(self.parent(), OpenResult.title, start, "Results (*.gpkg)")
        for path in paths:
            self._add(Path(path))

    def _add(self, path: Path) -> None:
        try:
            add_result(ResultFile(path), QgsProject.instance())
        except QgsProcessingException as error:
            self._bar.pushWarning(about.NAME, escape(str(error)))

    def _export_animation(self, choice: dict[str, Any]) -> None:
        name = re.sub(r"\W+", "-", f"{choice['GROUP']} {choice['VARIABLE']}").strip("-")
        offered = str(Path(QgsProject.instance().homePath() or Path.home(), f"{name}.gif"))
        path, kind = QFileDialog.getSaveFileName(
            self.parent(), ExportAnimation.title, offered, ExportAnimation.FORMATS
        )
        if path:
            output = Path(path if Path(path).suffix else path + kind[-5:-1])
            parameters = {**choice, "OUTPUT": str(output)}
            self._with_engine(
                lambda: self._start(
                    ExportAnimation.key,
                    parameters,
                    lambda _: self._tell(f"Saved {notices.link(output, str(output))}"),
                )
            )

    def _tell(self, html: str, buttons: dict[str, Callable[[], None]] | None = None) -> None:
        notices.offer(self._bar, about.NAME, html, Qgis.MessageLevel.Success, buttons or {})
