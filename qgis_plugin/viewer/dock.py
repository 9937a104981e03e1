"""The results panel: choose what to see, play it, and plot a cell."""

from __future__ import annotations

from datetime import date
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..about import NAME
from . import layers
from .clock import Clock
from .files import ResultFile, file_of
from .notes import Notes
from .on_canvas import Caption, CellPicker
from .plot import CELL_COLOUR, MEAN_COLOUR, Line, Plot
from .saved_view import SavedView


class ResultsDock(QgsDockWidget):
    animation_wanted = pyqtSignal(dict)  # the parameters of "Export animation"
    presented = pyqtSignal()  # a result that was opened is in place

    def __init__(self, canvas: QgsMapCanvas, reword: Callable[[str], str]) -> None:
        """`reword` puts the engine's words in the terms of the form."""
        super().__init__(f"{NAME} results")
        self.setObjectName("pypath_geo_results")
        self._canvas, self._project = canvas, QgsProject.instance()
        self._result: ResultFile | None = None
        self.clock = Clock(canvas, self)
        self.caption, self.picker, self.plot = Caption(canvas), CellPicker(canvas), Plot()
        self.results, self.variables, self.names = _choice(), _choice(), _choice()
        self._names_label, self._date = QLabel("Group"), QLabel()
        self.play = QToolButton(checkable=True, toolTip="Play or pause")
        self.slider = QSlider(Qt.Orientation.Horizontal, pageStep=1)
        self.pick = QPushButton("Plot a cell", checkable=True, toolTip="Then click a cell on the map")
        self.export = QPushButton("Export animation…")
        self.vary = QPushButton("Run a variant…", toolTip="Run Ecospace, starting from this result")
        self.print = QPushButton("Make map layout", toolTip="A page of this map, for PDF or PNG")
        self.notes = Notes(reword)
        self._lay_out()

        self.results.activated.connect(self._choose_result)
        self.variables.activated.connect(self._choose_map)
        self.names.activated.connect(self._choose_map)
        self.play.clicked.connect(self.clock.play)
        self.slider.valueChanged.connect(self.clock.go_to)
        self.clock.changed.connect(self._show_time)
        self.pick.clicked.connect(self._use_picker)
        self.picker.setButton(self.pick)
        self._project.cleared.connect(self.picker.forget)
        self.picker.picked.connect(self._show_plot)
        self.export.clicked.connect(self._export)
        canvas.layersChanged.connect(self._follow_canvas)
        layers.events.opened.connect(self._present)
        layers.events.closing.connect(self._stop_drawing)
        layers.events.replaced.connect(self._present_again)
        SavedView(lambda: (self.results.currentData(), self.clock.day), self._show_at, self)
        # Layers come and go in bursts, and reach the layer tree only afterwards.
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._list_results)
        self._project.layersAdded.connect(self._list_soon)
        self._project.layersRemoved.connect(self._list_soon)
        self._list_results()

    def remove(self) -> None:
        """Take back what the panel put on the map."""
        self.picker.remove()
        self.caption.deleteLater()

    def choose_name(self, name: str) -> None:
        """Show this group or fleet, if the variable has it."""
        if self._result is not None and name in self._result.variables[self.variables.currentData()].columns:
            self._list_names(self._result, name)
            self._choose_map()

    def _lay_out(self) -> None:
        form, time, buttons = QFormLayout(), QHBoxLayout(), QGridLayout()
        form.addRow("Result", self.results)
        form.addRow(self.notes)
        form.addRow("Variable", self.variables)
        form.addRow(self._names_label, self.names)
        for widget in self.play, self.slider, self._date:
            time.addWidget(widget)
        icons = {self.pick: "Identify", self.vary: "Start", self.print: "NewLayout", self.export: "FileSave"}
        for position, (button, icon) in enumerate(icons.items()):
            button.setIcon(QgsApplication.getThemeIcon(f"/mAction{icon}.svg"))
            buttons.addWidget(button, *divmod(position, 2))
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        for part in form, time, buttons:
            column.addLayout(part)
        column.addWidget(self.plot)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self._project.mapLayer(self.results.currentData() or "")

    def _present(self, layer: QgsVectorLayer) -> None:
        """Show a result that was just opened, with the group that was on show. A change starts at nil."""
        name = self.names.currentText()
        self._list_results(layer.id())
        self.choose_name(name)
        layers.bring_forward(layer, self._project)
        if self._result is not None:
            self.clock.go_to(len(self.clock.frames) - 1 if self._result.is_comparison else 0)
            self.setUserVisible(True)
        QTimer.singleShot(100, self._finish_presenting)  # once the panel has its room

    def _stop_drawing(self) -> None:
        self.clock.play(False)
        self._canvas.waitWhileRendering()

    def _present_again(self, layer: QgsVectorLayer) -> None:
        """Keep the date, and the view unless the map has left it."""
        self._show_at(layer.id(), self.clock.day)
        layers.bring_forward(layer, self._project)
        layers.show_legend(layer, self._project)
        extent = self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        if not extent.intersects(self._canvas.extent()):
            self._finish_presenting()

    def _show_at(self, layer_id: str, day: date | None) -> None:
        self._list_results(layer_id)
        if self._result is not None:
            frame = self.clock.frame_of(day) if day else None
            self.clock.go_to(len(self.clock.frames) - 1 if frame is None else frame)
            if self.isHidden():  # and not only behind another tab
                self.setUserVisible(True)

    def _finish_presenting(self) -> None:
        # QGIS has queued the choice of a new project's CRS, and a zoom of its own. Timers may overtake those.
        QgsApplication.sendPostedEvents(None, QEvent.Type.MetaCall)
        self.presented.emit()
        layer = self.layer
        if layer is not None:
            layers.show_legend(layer, self._project)
        if layer is not None and layer.isSpatial():
            extent = self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            self._canvas.setExtent(extent.scaled(1.05))
            self._canvas.refresh()

    def _list_soon(self, _: Any) -> None:
        self._soon.start()

    def _list_results(self, current: str | None = None) -> None:
        current = current or self.results.currentData()
        self.results.clear()
        for layer in layers.result_maps(self._project):
            group = self._project.layerTreeRoot().findLayer(layer).parent()
            self.results.addItem(group.name() or layer.name(), layer.id())
        self.results.setCurrentIndex(max(0, self.results.findData(current)))
        self._read_result()

    def _follow_canvas(self) -> None:
        """The panel and the caption describe the result that is on top."""
        if len(layers.result_maps(self._project)) != self.results.count():  # a missing file was found
            self._soon.start()
        drawn = (self.results.findData(layer.id()) for layer in self._canvas.layers())
        top = next((index for index in drawn if index >= 0), self.results.currentIndex())
        if top != self.results.currentIndex() and self.layer is not None and self.layer.isSpatial():
            self.results.setCurrentIndex(top)
            self._read_result()
        self._show_time()

    def _read_result(self) -> None:
        layer, path = self.layer, file_of(self.layer)
        try:
            self._result = result = ResultFile(path) if path else None
        except QgsProcessingException:  # replaced by something else since it was opened
            self._result = result = None
        self.widget().setEnabled(result is not None)
        self.clock.frames = result.frames if result else []
        self.picker.look_in(result)
        self.notes.tell_of(result)
        self.variables.clear()
        self.names.clear()
        if result is not None:
            for key, variable in result.variables.items():
                self.variables.addItem(variable.title, key)
            key, name = layers.shown(layer)
            self.variables.setCurrentIndex(max(0, self.variables.findData(key)))
            self._list_names(result, name)
            for button in self.pick, self.print, self.export:
                button.setEnabled(result.has_maps)
            self.vary.setEnabled(not result.is_comparison)
        self._show_plot()

    def _list_names(self, result: ResultFile, wanted: str) -> None:
        key = self.variables.currentData()
        variable = result.variables[key]
        self._names_label.setText(variable.per.capitalize())
        self.names.clear()
        self.names.addItems(list(variable.columns))
        name = wanted if wanted in variable.columns else result.first_name(key)
        self.names.setCurrentIndex(list(variable.columns).index(name))

    def _choose_result(self) -> None:
        """Keep the variable, group and date where the other result has them."""
        key, name = self.variables.currentData(), self.names.currentText()
        self._read_result()
        if self._result is not None:
            if key in self._result.variables:
                self.variables.setCurrentIndex(self.variables.findData(key))
            self._list_names(self._result, name)
            layers.bring_forward(self.layer, self._project)
            self.clock.go_to(self.clock.frame or 0)
            self._choose_map()

    def _choose_map(self) -> None:
        if self._result is not None:
            self._list_names(self._result, self.names.currentText())
            layers.show(self.layer, self._result, self.variables.currentData(), self.names.currentText())
            self._project.layerTreeRoot().findLayer(self.layer).setItemVisibilityChecked(True)
            layers.show_legend(self.layer, self._project)
            self._show_plot()

    def _show_plot(self) -> None:
        result, key, name = self._result, self.variables.currentData(), self.names.currentText()
        self.plot.lines = []
        if result is not None:
            self.plot.dates = [frame.label for frame in result.frames]
            self.plot.units = result.meaning(key, name).units
            whole = "Change in the total" if result.is_relative(key) else "Map mean"
            whole = "Whole map" if result.variables[key].per == "indicator" else whole
            self.plot.lines = [Line(whole, MEAN_COLOUR, result.means(key, name))]
            if self.picker.cell is not None:
                history = result.history(key, name, self.picker.cell)
                self.plot.lines.append(Line(f"Cell {self.picker.cell}", CELL_COLOUR, history))
        self._show_time()

    def _show_time(self) -> None:
        result, frame = self._result, self.clock.frame
        when = "" if frame is None else self.clock.frames[frame].label
        self._date.setText(when)
        self.slider.blockSignals(True)
        self.slider.setRange(0, max(0, len(self.clock.frames) - 1))
        self.slider.setValue(frame or 0)
        self.slider.blockSignals(False)
        self.play.setChecked(self.clock.playing)
        icon = "pause" if self.clock.playing else "forward"
        self.play.setIcon(QgsApplication.getThemeIcon(f"/temporal_navigation/{icon}.svg"))
        self.plot.frame = frame
        self.plot.update()
        if result is not None and when and self.layer in self._canvas.layers():
            what = result.heading(self.variables.currentData(), self.names.currentText(), with_units=True)
            self.caption.write(when, what, result.name)
        else:
            self.caption.hide()

    def _use_picker(self, wanted: bool) -> None:
        (self._canvas.setMapTool if wanted else self._canvas.unsetMapTool)(self.picker)

    def _export(self) -> None:
        if self._result is not None:
            choice = {"VARIABLE": self.variables.currentData(), "GROUP": self.names.currentText()}
            self.animation_wanted.emit({"RESULT": str(self._result.path), **choice})


def _choice() -> QComboBox:
    box = QComboBox(maxVisibleItems=25, minimumContentsLength=16)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box
