"""What the panel puts on the map: the caption with the date, and the tool that picks a cell."""

from __future__ import annotations

from html import escape

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel

from .files import ResultFile
from .plot import CELL_COLOUR


class Caption(QLabel):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setStyleSheet("background: rgba(255,255,255,220); color: #222; padding: 6px; border-radius: 4px")
        self.move(10, 56)  # below the message bar
        self.hide()

    def write(self, date: str, *lines: str) -> None:
        heading = f'<b style="font-size: x-large">{escape(date)}</b>'
        self.setText("<br>".join([heading, *map(escape, lines)]))
        self.adjustSize()
        self.show()


class CellPicker(QgsMapTool):
    picked = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.result: ResultFile | None = None
        self.cell: int | None = None
        self._point: QgsPointXY | None = None
        self._outline = QgsRubberBand(canvas)
        self._outline.setStrokeColor(CELL_COLOUR)
        self._outline.setFillColor(QColor(0, 0, 0, 0))
        self._outline.setWidth(3)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        self._point = event.mapPoint()
        self.look_in(self.result)
        self.picked.emit()

    def look_in(self, result: ResultFile | None) -> None:
        """Find this result's cell at the point last clicked, so that results can be compared there."""
        self.result, self.cell = result, None
        self._outline.reset()
        if result is None or not result.has_maps or self._point is None:
            return
        cells = QgsVectorLayer(result.source("cells"), "cells", "ogr")
        point = QgsGeometry.fromPointXY(self.toLayerCoordinates(cells, self._point))
        for feature in cells.getFeatures(QgsFeatureRequest(point.boundingBox())):
            if feature.geometry().intersects(point):
                self.cell = feature["cell"]
                self._outline.setToGeometry(feature.geometry(), cells)
                return

    def forget(self) -> None:
        self._point = None

    def remove(self) -> None:
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._outline)
