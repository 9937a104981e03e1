"""Looking over a new study's layers on the map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsClassificationPrettyBreaks,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsProject,
    QgsStyle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QListWidget

from ..viewer.layers import show_legend

_MAPS = {  # by column: a title, and one of QGIS's colour ramps
    "depth": ("Depth (m)", "Blues"),
    "mean_temperature": ("Mean temperature (°C)", "YlOrRd"),
    "mean_salinity": ("Mean salinity", "Viridis"),
}
_CLASSES = 7


class Review(QListWidget):
    """Each row has a layer's range, and shows its map."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas, self._project = canvas, QgsProject.instance()
        self._layer, self._study = "", ""
        self._columns: list[str] = []
        self.currentRowChanged.connect(self._show)

    def open(self, cells: Path) -> int:
        """Returns the number of cells."""
        self.remove()
        layer = QgsVectorLayer(f"{cells}|layername=cells", "", "ogr")
        self._project.addMapLayer(layer, False)
        self._project.layerTreeRoot().insertLayer(0, layer)
        self._layer, self._study = layer.id(), cells.parent.name
        self._columns = [column for column in _MAPS if column in layer.fields().names()]
        for column in self._columns:
            low, high = layer.minimumAndMaximumValue(layer.fields().lookupField(column))
            self.addItem(f"{_MAPS[column][0]}: {low:,.1f} to {high:,.1f}")
        self.setCurrentRow(0)
        if not self._project.crs().isValid():
            self._project.setCrs(layer.crs())
        extent = self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        extent.scale(1.1)
        self._canvas.setExtent(extent)
        self._canvas.refresh()
        return int(layer.featureCount())

    def remove(self) -> None:
        self._canvas.waitWhileRendering()  # which holds the file
        self._project.removeMapLayer(self._layer)
        self.clear()

    def _show(self, row: int) -> None:
        layer = self._project.mapLayer(self._layer)
        if layer is None or row < 0:
            return
        title, ramp = _MAPS[self._columns[row]]
        renderer = QgsGraduatedSymbolRenderer(self._columns[row])
        renderer.setSourceSymbol(QgsFillSymbol.createSimple({"outline_color": "128,128,128,60"}))
        renderer.setSourceColorRamp(QgsStyle.defaultStyle().colorRamp(ramp))
        method = QgsClassificationPrettyBreaks()
        method.setLabelPrecision(2)
        method.setLabelTrimTrailingZeroes(True)
        renderer.setClassificationMethod(method)
        renderer.updateClasses(layer, _CLASSES)
        layer.setRenderer(renderer)
        layer.setName(f"{title}, {self._study}")
        layer.triggerRepaint()
        show_legend(layer, self._project)
