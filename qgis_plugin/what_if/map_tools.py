"""Drawing, reshaping and picking polygons on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsRectangle, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from .proposals import transformed

COLOUR = QColor("#111111")
_REACH_PIXELS = 9
_MOST_HANDLES = 2000
_Kind = QgsWkbTypes.GeometryType


class DrawTool(QgsMapTool):
    """Clicks add vertices, and a right click, a double click or Enter ends the polygon.

    On a finished polygon a vertex or a side can be dragged, and a right click removes a vertex.
    """

    changed = pyqtSignal(list)  # all the polygons, in the map's CRS

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.replaces = False  # whether the next polygon takes the place of the others
        self._shapes: list[QgsGeometry] = []
        self._points: list[QgsPointXY] = []
        self._dragged: tuple[int, int] | None = None  # a shape and its vertex
        self._before: list[QgsGeometry] = []
        self._sketch, self._handles = QgsRubberBand(canvas, _Kind.PolygonGeometry), QgsRubberBand(canvas)
        self._sketch.setFillColor(QColor(255, 255, 255, 70))
        self._handles.setFillColor(QColor("white"))
        self._handles.setIconSize(9)
        for band in self._sketch, self._handles:
            band.setStrokeColor(COLOUR)
            band.setWidth(2)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def edit(self, shapes: list[QgsGeometry]) -> None:
        self._shapes, self._points, self._dragged = shapes, [], None
        self._show()

    def remove(self) -> None:
        self.canvas().unsetMapTool(self)
        for band in self._sketch, self._handles:
            self.canvas().scene().removeItem(band)

    def deactivate(self) -> None:
        self._points = []
        self._sketch.reset(_Kind.PolygonGeometry)
        self._handles.reset(_Kind.PointGeometry)
        super().deactivate()

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not (self._points or self.replaces):
            self._before = [QgsGeometry(shape) for shape in self._shapes]
            self._dragged = self._vertex_at(event.mapPoint()) or self._new_vertex_at(event.mapPoint())

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        point = event.mapPoint()
        if self._dragged:
            shape, vertex = self._dragged
            self._shapes[shape].moveVertex(point.x(), point.y(), vertex)
        if self._dragged or self._points:
            self._show(point)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._dragged:
            self._dragged = None
            if [shape.asWkb() for shape in self._shapes] != [shape.asWkb() for shape in self._before]:
                self.changed.emit(self._shapes)
        elif event.button() == Qt.MouseButton.LeftButton:
            if not self._points or self._points[-1].distance(event.mapPoint()) > self._reach() / 3:
                self._points.append(event.snapPoint())
        elif event.button() == Qt.MouseButton.RightButton and self._points:
            self._finish()
        elif event.button() == Qt.MouseButton.RightButton and not self.replaces:
            self._remove_vertex(event.mapPoint())
        self._show()

    def canvasDoubleClickEvent(self, _: Any) -> None:
        if len(self._points) > 2:
            self._finish()
            # The release that follows must not begin another polygon.
            self._before, self._dragged = [QgsGeometry(shape) for shape in self._shapes], (-1, 0)

    def keyPressEvent(self, event: Any) -> None:
        if not self._points:
            return
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        elif event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self._points.pop()
            event.ignore()  # which tells QGIS not to use the key itself
        elif event.key() == Qt.Key.Key_Escape:
            self._points = []
        self._show()

    def _finish(self) -> None:
        points, self._points = self._points, []
        if len(points) > 2:
            self._shapes = [*([] if self.replaces else self._shapes), QgsGeometry.fromPolygonXY([points])]
            self.replaces = False
            self.changed.emit(self._shapes)

    def _reach(self) -> float:
        return float(_REACH_PIXELS * self.canvas().mapUnitsPerPixel())

    def _vertex_at(self, point: QgsPointXY) -> tuple[int, int] | None:
        for number, shape in enumerate(self._shapes):
            _, vertex, _, _, squared = shape.closestVertex(point)
            if 0 <= squared <= self._reach() ** 2:
                return number, vertex
        return None

    def _new_vertex_at(self, point: QgsPointXY) -> tuple[int, int] | None:
        for number, shape in enumerate(self._shapes):
            squared, nearest, vertex, _ = shape.closestSegmentWithContext(point)
            if 0 <= squared <= self._reach() ** 2 and shape.insertVertex(nearest.x(), nearest.y(), vertex):
                return number, vertex
        return None

    def _remove_vertex(self, point: QgsPointXY) -> None:
        """A triangle goes with its vertex."""
        found = self._vertex_at(point)
        if found:
            self._shapes[found[0]].deleteVertex(found[1])
            self._shapes = [shape for shape in self._shapes if not shape.isEmpty()]
            self.changed.emit(self._shapes)

    def _show(self, pointer: QgsPointXY | None = None) -> None:
        self._sketch.reset(_Kind.PolygonGeometry)
        self._handles.reset(_Kind.PointGeometry)
        if self.canvas().mapTool() is not self:
            return
        if self._dragged:
            self._sketch.addGeometry(self._shapes[self._dragged[0]], None)
        for point in [*self._points, *([pointer] if pointer and self._points else [])]:
            self._sketch.addPoint(point)
        vertices = [] if self.replaces else [QgsPointXY(v) for each in self._shapes for v in each.vertices()]
        if len(vertices) > _MOST_HANDLES:
            vertices = []
        self._handles.setToGeometry(QgsGeometry.fromMultiPointXY([*vertices, *self._points]), None)


class PickTool(QgsMapTool):
    """A click gives the polygon under it, from the uppermost layer that `offers` accepts."""

    picked = pyqtSignal(QgsGeometry)  # in the map's CRS

    def __init__(self, canvas: QgsMapCanvas, offers: Any) -> None:
        super().__init__(canvas)
        self._offers = offers
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        for layer in self.canvas().layers():
            is_polygons = isinstance(layer, QgsVectorLayer) and layer.geometryType() == _Kind.PolygonGeometry
            if is_polygons and self._offers(layer):
                point = self.toLayerCoordinates(layer, event.mapPoint())
                for feature in layer.getFeatures(QgsFeatureRequest(QgsRectangle(point, point))):
                    shape = feature.geometry()
                    if shape.contains(point):
                        shape.convertToStraightSegment()
                        crs = self.canvas().mapSettings().destinationCrs()
                        self.picked.emit(transformed(shape, layer.crs(), crs))
                        return
