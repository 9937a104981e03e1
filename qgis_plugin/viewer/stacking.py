"""Where a new result goes in the layer tree: under the user's own layers, but over their backdrops."""

from __future__ import annotations

from typing import Callable

from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

_SIDE = 40  # pixels
_OPAQUE = 128


def place_for(
    cells: QgsVectorLayer, root: QgsLayerTreeGroup, is_result: Callable[[QgsLayerTreeGroup], bool]
) -> tuple[QgsLayerTreeGroup, int]:
    """A group and a position in it: above other results, and above any layer that would hide these cells."""
    sea: set[int] = set()

    def hides(layer: QgsMapLayer) -> bool:
        if not isinstance(layer, QgsVectorLayer):
            return True  # a base map or a raster
        if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
            return False
        sea.update(sea or _painted(cells, cells))
        return len(sea & _painted(layer, cells)) > len(sea) / 2

    def search(group: QgsLayerTreeGroup) -> tuple[QgsLayerTreeGroup, int, bool]:
        """Also whether the search has met what the result must lie above."""
        position = 0
        for index, node in enumerate(group.children()):
            if QgsLayerTree.isGroup(node):
                if is_result(node):
                    return group, position, True
                inner, at, met = search(node)
                if met:
                    return (inner, at, True) if at or inner is not node else (group, position, True)
                position = index + 1 if at else position
            elif node.isVisible() and node.layer() is not None and node.layer().isSpatial():
                if hides(node.layer()):
                    return group, position, True
                position = index + 1
        return group, position, False

    return search(root)[:2] if cells.isSpatial() else (root, 0)


def _painted(layer: QgsVectorLayer, cells: QgsVectorLayer) -> set[int]:
    """The pixels that a layer covers, in a small picture of the cells' extent."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(cells.crs())
    settings.setExtent(cells.extent())
    settings.setOutputSize(QSize(_SIDE, _SIDE))
    settings.setOutputDpi(4)  # or outlines alone would fill it
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return {n for n in range(_SIDE**2) if image.pixelColor(n % _SIDE, n // _SIDE).alpha() > _OPAQUE}
