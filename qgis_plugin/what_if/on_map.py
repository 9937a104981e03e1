"""The panel's buttons for drawing, and all that it puts on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsGeometry, QgsMapLayer, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QPushButton, QToolButton, QWidget

from ..viewer import layers
from ..viewer.on_canvas import Caption
from .change_map import CHANGE, ChangeMap, is_own
from .map_tools import DrawTool, PickTool
from .study import Study


class OnMap(QWidget):
    reshaped = pyqtSignal()  # the current proposal's polygons

    def __init__(self, canvas: QgsMapCanvas, study: Study) -> None:
        super().__init__()
        self._canvas, self._study, self._project = canvas, study, QgsProject.instance()
        self.layers, self.caption = ChangeMap(self._project), Caption(canvas)
        self._pencil, self._picker = DrawTool(canvas), PickTool(canvas, self._can_be_picked)
        self.draw = QPushButton(
            "Draw a reserve", checkable=True, toolTip="It takes the place of the one drawn before"
        )
        self.edit = QToolButton(
            text="Edit", checkable=True, toolTip="Drag a vertex or a side, or draw a further area"
        )
        self.pick = QToolButton(
            text="Pick", checkable=True, toolTip="Click polygons of any layer to add or remove them"
        )
        self.erase = QToolButton(text="Clear", toolTip="Close no area")
        self.draw.setIcon(QgsApplication.getThemeIcon("/mActionCapturePolygon.svg"))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for button in self.draw, self.edit, self.pick, self.erase:
            row.addWidget(button, button is self.draw)

        self.draw.clicked.connect(lambda on: self._use(self._pencil, on, replaces=True))
        self.edit.clicked.connect(lambda on: self._use(self._pencil, on))
        self.pick.clicked.connect(lambda on: self._use(self._picker, on))
        self.erase.clicked.connect(lambda: self._reshape([]))
        self._pencil.changed.connect(self._reshape)
        self._picker.picked.connect(self._toggle)
        study.ready.connect(lambda: self.layers.use(study.baseline or {}))
        canvas.mapToolSet.connect(self._show_tool)
        canvas.destinationCrsChanged.connect(self._hand_to_pencil)
        canvas.layersChanged.connect(self._show_caption)
        layers.events.opened.connect(self._give_way)

    def clear(self) -> None:
        self.layers.remove()
        self.caption.hide()
        if self._study.path is None:
            for tool in self._pencil, self._picker:
                self._canvas.unsetMapTool(tool)

    def remove(self) -> None:
        self.clear()
        self._pencil.remove()
        self.caption.deleteLater()

    def show_outline(self) -> None:
        if self._study.path is not None:
            self.layers.show_outline(self._study.current)
        self._hand_to_pencil()

    def show_change(self, baseline: QgsMapLayer | None) -> None:
        """While an answer is awaited the last map fades. With none to come, the baseline's shows."""
        answer = self._study.current.answer
        if answer is not None:
            self.layers.show_change(answer)
            layers.bring_forward(None, self._project)
            layers.show_legend(self.layers.layer(CHANGE), self._project)
        elif not (self._study.is_working and self.layers.fade()) and baseline is not None:
            self.layers.remove_change()
            layers.bring_forward(baseline, self._project)
        self._show_caption()

    def _give_way(self, _: Any) -> None:
        """To a result that has just been opened."""
        self.layers.hide()

    def _show_caption(self) -> None:
        answer, baseline = self._study.current.answer, self._study.baseline
        if answer and baseline and self.layers.layer(CHANGE) in self._canvas.layers():
            against = f"{self._study.current.name} against {baseline['name']}"
            self.caption.write(str(answer["year"]), answer["title"], against)
        else:
            self.caption.hide()

    def _use(self, tool: QgsMapTool, wanted: bool, replaces: bool = False) -> None:
        self._pencil.replaces = replaces
        (self._canvas.setMapTool if wanted else self._canvas.unsetMapTool)(tool)
        self._hand_to_pencil()
        self._canvas.setFocus()

    def _show_tool(self, *_: Any) -> None:
        tool = self._canvas.mapTool()
        self.draw.setChecked(tool is self._pencil and self._pencil.replaces)
        self.edit.setChecked(tool is self._pencil and not self._pencil.replaces)
        self.pick.setChecked(tool is self._picker)

    def _shapes(self) -> list[QgsGeometry]:
        return self._study.current.geometries(self._canvas.mapSettings().destinationCrs())

    def _hand_to_pencil(self) -> None:
        self._pencil.edit(self._shapes())
        self._show_tool()

    def _can_be_picked(self, layer: QgsMapLayer) -> bool:
        return not is_own(layer) and layer not in layers.result_maps(self._project)

    def _toggle(self, picked: QgsGeometry) -> None:
        shapes = self._shapes()
        others = [shape for shape in shapes if shape.symDifference(picked).area() > 1e-6 * picked.area()]
        self._reshape(others if len(others) < len(shapes) else [*shapes, picked])

    def _reshape(self, shapes: list[QgsGeometry]) -> None:
        crs = self._canvas.mapSettings().destinationCrs()
        # A project without a CRS draws each layer in its own.
        own = crs if crs.isValid() else next((layer.crs() for layer in layers.run_maps(self._project)), crs)
        self._study.current.set_geometries(shapes, own)
        self.reshaped.emit()
