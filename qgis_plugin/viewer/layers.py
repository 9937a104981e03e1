"""A result as a layer group. One layer is its map, which shows one variable and group at a time."""

from __future__ import annotations

from qgis.core import QgsDataProvider, QgsLayerTreeGroup, QgsLayerTreeLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtXml import QDomDocument

from .files import ResultFile

_VARIABLE, _NAME = "pypath_geo/variable", "pypath_geo/name"
# Mode 1 shows a feature in the frame that its date falls in.
_TIMED = '<qgis styleCategories="Temporal"><temporal enabled="1" mode="1" startField="{}"/></qgis>'


class _Events(QObject):
    opened = pyqtSignal(QgsVectorLayer)


events = _Events()


def add_result(result: ResultFile, project: QgsProject) -> QgsVectorLayer:
    """Add the result's group at the top of the project, and return its map."""
    group = QgsLayerTreeGroup(result.name)
    variable = next(iter(result.variables))
    for table in result.other_tables(spatial=True):
        if table != "cells":
            # Tracks and the like are of one group, and would mislead over the map of another.
            _add(_overlay(result, table), group, project).setItemVisibilityChecked(table == "closures")
    # A run without a grid has only its means, and that table stands in for the map.
    main = QgsVectorLayer(result.source(variable if result.has_maps else "frame_means"), result.name, "ogr")
    show(main, result, variable, result.first_name(variable))
    _add(main, group, project)
    more = group.addGroup("Cells and tables" if result.has_maps else "Tables")
    for table in ["cells"] * result.has_maps + result.other_tables(spatial=False):
        _add(_overlay(result, table), more, project)
    more.setExpanded(False)
    more.setItemVisibilityChecked(False)
    project.layerTreeRoot().insertChildNode(0, group)
    events.opened.emit(main)
    return main


def show(layer: QgsVectorLayer, result: ResultFile, variable: str, name: str) -> None:
    """Turn a result's map to another variable, and group or fleet."""
    if result.has_maps:
        title = f"{name}: {result.variables[variable].title} ({result.name})"
        if not layer.source().endswith(f"|layername={variable}"):
            layer.setDataSource(result.source(variable), title, "ogr", QgsDataProvider.ProviderOptions())
        layer.setName(title)
        _apply(result.style(variable, name), layer)
        layer.triggerRepaint()
    layer.setCustomProperty(_VARIABLE, variable)
    layer.setCustomProperty(_NAME, name)


def shown(layer: QgsVectorLayer) -> tuple[str, str]:
    return layer.customProperty(_VARIABLE), layer.customProperty(_NAME)


def result_maps(project: QgsProject) -> list[QgsVectorLayer]:
    """The maps of the project's results, from the top."""
    layers = (node.layer() for node in project.layerTreeRoot().findLayers())
    return [layer for layer in layers if layer and layer.isValid() and layer.customProperty(_VARIABLE)]


def run_maps(project: QgsProject) -> list[QgsVectorLayer]:
    """The maps of runs, not of comparisons, in the order in which they were opened."""
    maps = [layer for layer in reversed(result_maps(project)) if layer.isSpatial()]
    return [layer for layer in maps if not shown(layer)[0].endswith(("_change", "_percent"))]


def show_legend(layer: QgsVectorLayer, project: QgsProject) -> None:
    """QGIS folds a new group, or the legend of a new style, away without telling its node."""
    own = project.layerTreeRoot().findLayer(layer)
    for node in own.parent(), own:
        node.setExpanded(False)
        node.setExpanded(True)


def bring_forward(layer: QgsVectorLayer | None, project: QgsProject) -> None:
    """Show this result and hide the others, which would cover it."""
    root = project.layerTreeRoot()
    own = root if layer is None else root.findLayer(layer).parent()
    for other in result_maps(project):
        node = root.findLayer(other)
        if node.parent() in (root, own):
            node.setItemVisibilityChecked(other is layer)
        else:
            node.parent().setItemVisibilityChecked(False)
            node.parent().setExpanded(False)
    own.setItemVisibilityChecked(True)


def _overlay(result: ResultFile, table: str) -> QgsVectorLayer:
    # Forms list layers without their groups, so each one names its result.
    name = f"{table.replace('_', ' ').capitalize()} ({result.name})"
    layer = QgsVectorLayer(result.source(table), name, "ogr")
    if layer.isSpatial():
        layer.loadDefaultStyle()  # again, because the constructor switches the style's time off
        dates = [field.name() for field in layer.fields() if field.isDateOrTime()]
        if dates and table != "cells" and not layer.temporalProperties().isActive():
            _apply(_TIMED.format(dates[0]), layer)
    return layer


def _apply(style: str, layer: QgsVectorLayer) -> None:
    document = QDomDocument()
    document.setContent(style)
    layer.importNamedStyle(document)
    layer.emitStyleChanged()


def _add(layer: QgsVectorLayer, group: QgsLayerTreeGroup, project: QgsProject) -> QgsLayerTreeLayer:
    project.addMapLayer(layer, False)
    return group.addLayer(layer)
