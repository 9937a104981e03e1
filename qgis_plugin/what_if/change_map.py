"""The proposal's layers in the project: its outline, the baseline's closures, and the map of change."""

from __future__ import annotations

from typing import Any, Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from .map_tools import COLOUR
from .proposals import Proposal

GROUP = "What if"
_ROLE = "pypath_geo/what_if"
CHANGE, OUTLINE, CLOSURES = "change", "outline", "closures"
_FIELD = "percent"  # which the engine's style reads


def role_of(layer: QgsMapLayer) -> str:
    return str(layer.customProperty(_ROLE) or "")


def is_own(layer: QgsMapLayer) -> bool:
    return bool(role_of(layer))


class ChangeMap:
    """The layers are in memory, and any that the user has removed is made again."""

    def __init__(self, project: QgsProject) -> None:
        self._project = project
        self._baseline: dict[str, Any] = {}

    def layer(self, role: str) -> QgsVectorLayer | None:
        own = (each for each in self._project.mapLayers().values() if each.customProperty(_ROLE) == role)
        return next(own, None)

    def use(self, baseline: dict[str, Any]) -> None:
        """Take the cells and closures of the engine's `ready`."""
        self._baseline = baseline
        self.remove_change()

    def remove_change(self) -> None:
        self._remove(CHANGE, CLOSURES)

    def fade(self) -> bool:
        """Returns whether there is a map to fade."""
        layer = self.layer(CHANGE)
        if layer is not None:
            layer.setOpacity(0.3)
            layer.triggerRepaint()
        return layer is not None

    def remove(self) -> None:
        """Also what a saved project holds of them, which is empty."""
        self._remove(CHANGE, OUTLINE, CLOSURES)
        group = self._project.layerTreeRoot().findGroup(GROUP)
        if group is not None and not group.children():
            group.parent().removeChildNode(group)

    def show_outline(self, proposal: Proposal) -> None:
        self._remove(OUTLINE)
        if proposal.shapes:
            shapes = map(QgsGeometry.fromWkt, proposal.shapes)
            self._add(OUTLINE, proposal.name, proposal.crs, shapes, 0, _outlined(COLOUR.name(), 0.7, "solid"))

    def show_change(self, answer: dict[str, Any]) -> None:
        crs, closures = self._baseline["crs"], self._baseline["closures"]
        if closures and self.layer(CLOSURES) is None:
            style = _outlined("#555555", 0.4, "dash")
            self._add(CLOSURES, "The baseline's closures", crs, map(_from_hex, closures), -1, style)
        layer = self.layer(CHANGE) or self._add(CHANGE, "", crs, map(_from_hex, self._baseline["cells"]), -1)
        values = {number: {0: value} for number, value in enumerate(answer["map"], 1)}
        layer.dataProvider().changeAttributeValues(values)
        layer.setName(f"{answer['title']}, {answer['year']}")
        style = QDomDocument()
        style.setContent(answer["style"])
        layer.importNamedStyle(style, QgsMapLayer.StyleCategory.Symbology)
        layer.setOpacity(1)
        layer.emitStyleChanged()
        layer.triggerRepaint()
        self._project.layerTreeRoot().findLayer(layer).setItemVisibilityCheckedParentRecursive(True)

    def hide(self) -> None:
        group = self._project.layerTreeRoot().findGroup(GROUP)
        if group is not None:
            group.setItemVisibilityChecked(False)

    def _remove(self, *roles: str) -> None:
        layers = self._project.mapLayers()
        self._project.removeMapLayers([key for key in layers if layers[key].customProperty(_ROLE) in roles])

    def _add(
        self,
        role: str,
        name: str,
        crs: str,
        shapes: Iterable[QgsGeometry],
        position: int,
        symbol: QgsFillSymbol | None = None,
    ) -> QgsVectorLayer:
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsVectorLayer(f"MultiPolygon?field={_FIELD}:double(0,0)&index=yes", name, "memory", options)
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(crs))
        features = []
        for shape in shapes:
            features.append(QgsFeature(layer.fields()))
            features[-1].setGeometry(shape)
        layer.dataProvider().addFeatures(features)
        layer.updateExtents()
        layer.setReadOnly(True)
        layer.setCustomProperty(_ROLE, role)
        layer.setCustomProperty(
            "skipMemoryLayersCheck", 1
        )  # nothing is lost: the project keeps the proposals
        if symbol is not None:
            layer.renderer().setSymbol(symbol)
        self._project.addMapLayer(layer, False)
        self._group().insertLayer(position, layer).setItemVisibilityCheckedParentRecursive(True)
        return layer

    def _group(self) -> QgsLayerTreeGroup:
        root = self._project.layerTreeRoot()
        group = root.findGroup(GROUP)
        return root.insertGroup(0, GROUP) if group is None else group


def _outlined(colour: str, width_mm: float, line: str) -> QgsFillSymbol:
    properties = {
        "style": "no",
        "outline_color": colour,
        "outline_width": str(width_mm),
        "outline_style": line,
    }
    return QgsFillSymbol.createSimple(properties)


def _from_hex(text: str) -> QgsGeometry:
    shape = QgsGeometry()
    shape.fromWkb(bytes.fromhex(text))
    return shape
