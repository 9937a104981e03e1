"""A result as a layer group. One layer is its map, which shows one variable and group at a time."""

from __future__ import annotations

from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayerStyle,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtXml import QDomDocument

from .files import ResultFile, file_of, layers_of
from .outlines import outline_designs
from .stacking import place_for

_VARIABLE, _NAME, _NOTE = "pypath_geo/variable", "pypath_geo/name", "pypath_geo/note"
_MORE = "Cells and tables"
_STYLE = "pypath_geo/style"
_UNIT_MAPS = {"worth": "Worth of each unit", "chosen": "How often each unit is chosen"}
# Mode 1 shows a feature in the frame that its date falls in.
_TIMED = '<qgis styleCategories="Temporal"><temporal enabled="1" mode="1" startField="{}"/></qgis>'


class _Events(QObject):
    opened = pyqtSignal(QgsVectorLayer)
    closing = pyqtSignal()  # a result's file is about to be replaced
    replaced = pyqtSignal(QgsVectorLayer)


events = _Events()


def add_result(result: ResultFile, project: QgsProject) -> QgsVectorLayer:
    """Add the result's group to the project, and return its map."""
    group, variable = QgsLayerTreeGroup(result.name), result.first_variable
    main = QgsVectorLayer(result.source(_map_table(result, variable)), result.name, "ogr")
    show(main, result, variable, result.first_name(variable))
    _add(main, group, project)
    _add_tables(result, group, project)
    cells = QgsVectorLayer(result.source("cells"), "cells", "ogr")
    parent, position = place_for(cells, project.layerTreeRoot(), _is_result_group)
    parent.insertChildNode(position, group)
    events.opened.emit(main)
    if result.design:  # its map is only the baseline's, and would cover the units
        group.findLayer(main).setItemVisibilityChecked(False)
    return main


def renew(result: ResultFile, earlier_name: str, project: QgsProject) -> None:
    """Bring the layers of a file up to date with the result that has replaced it."""
    maps = [layer for layer in layers_of(result.path, project) if shown(layer)[0]]
    for layer in maps:
        key, name = shown(layer)
        key = key if key in result.variables else result.first_variable
        show(layer, result, key, name if name in result.variables[key].columns else result.first_name(key))
    for layer in layers_of(result.path, project):
        if layer.customProperty(_STYLE):
            _apply(result.named_style(table_of(layer), layer.customProperty(_STYLE)), layer)
        elif table_of(layer) == "designs":
            outline_designs(layer)
    own = [layer for layer in result_maps(project) if layer in maps]
    for layer in own:
        group = project.layerTreeRoot().findLayer(layer).parent()
        if group.name() == earlier_name:
            group.setName(result.name)
            _add_tables(result, group, project)
    if own:
        events.replaced.emit(own[0])
    else:
        add_result(result, project)


def add_copy(layer: QgsVectorLayer, note: str, project: QgsProject) -> QgsVectorLayer:
    """A map that the panel leaves alone. It is kept out of sight, with the result's tables."""
    copy, group = layer.clone(), project.layerTreeRoot().findLayer(layer).parent()
    style = QgsMapLayerStyle()  # a clone lacks the timing, and would draw every frame
    style.readFromLayer(layer)
    style.writeToLayer(copy)
    copy.setCustomProperty(_NOTE, note)
    copy.setName(f"{layer.name()}, {note}")
    _add(copy, group.findGroup(_MORE) or group, project).setItemVisibilityChecked(False)
    return copy


def show(layer: QgsVectorLayer, result: ResultFile, variable: str, name: str) -> None:
    """Turn a result's map to another variable, and group or fleet."""
    title = f"{result.heading(variable, name)} ({result.name})" if result.has_maps else result.name
    if table_of(layer) != _map_table(result, variable) or not layer.isValid():
        source = result.source(_map_table(result, variable))
        layer.setDataSource(source, title, "ogr", QgsDataProvider.ProviderOptions())
    layer.setName(", ".join(filter(None, [title, layer.customProperty(_NOTE)])))
    if result.has_maps:
        _apply(result.style(variable, name), layer)
        layer.triggerRepaint()
    layer.setCustomProperty(_VARIABLE, variable)
    layer.setCustomProperty(_NAME, name)


def table_of(layer: QgsVectorLayer) -> str:
    return QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("layerName") or ""


def shown(layer: QgsVectorLayer) -> tuple[str, str]:
    return layer.customProperty(_VARIABLE), layer.customProperty(_NAME)


def result_maps(project: QgsProject) -> list[QgsVectorLayer]:
    """The maps of the project's results, from the top."""
    return [node.layer() for node in project.layerTreeRoot().findLayers() if _is_map(node.layer())]


def run_maps(project: QgsProject) -> list[QgsVectorLayer]:
    """The maps of runs, not of comparisons, in the order in which they were opened."""
    maps = [layer for layer in reversed(result_maps(project)) if layer.isSpatial()]
    return [layer for layer in maps if not shown(layer)[0].endswith(("_change", "_percent", "_clear"))]


def show_legend(layer: QgsVectorLayer, project: QgsProject) -> None:
    """QGIS folds a new group, or the legend of a new style, away without telling its node."""
    own = project.layerTreeRoot().findLayer(layer)
    for node in own.parent(), own:
        node.setExpanded(False)
        node.setExpanded(True)
    if not own.itemVisibilityChecked():  # as in a design, whose other maps are on show
        for node in own.parent().children():
            node.setExpanded(False)
            node.setExpanded(node.itemVisibilityChecked())


def bring_forward(layer: QgsVectorLayer | None, project: QgsProject) -> None:
    """Show this result and hide the others, which would cover it. The user's own layers stay as they are."""
    root = project.layerTreeRoot()
    own = None if layer is None else root.findLayer(layer)
    for other in result_maps(project):
        node, path = root.findLayer(other), file_of(other)
        group, wanted = node.parent(), other is layer
        alike = [each for each in group.findLayers() if file_of(each.layer()) == path]
        if group is not root and len(alike) == len(group.findLayers()) and own not in alike:
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)
            continue
        for each in alike:
            if each is node or table_of(each.layer()) == "closures":
                each.setItemVisibilityChecked(wanted)
    if own is not None:
        own.setItemVisibilityCheckedParentRecursive(True)


def _is_map(layer: QgsVectorLayer | None) -> bool:
    return bool(
        layer and layer.isValid() and layer.customProperty(_VARIABLE) and not layer.customProperty(_NOTE)
    )


def _is_result_group(group: QgsLayerTreeGroup) -> bool:
    return any(node.parent() is group and _is_map(node.layer()) for node in group.findLayers())


def _map_table(result: ResultFile, variable: str) -> str:
    """A run without a grid has only its means, and that table stands in for the map."""
    return variable if result.has_maps else "frame_means"


def _add_tables(result: ResultFile, group: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Those that the group lacks."""
    present = {
        table_of(node.layer())
        for node in group.findLayers()
        if file_of(node.layer()) == result.path.absolute()
    }
    for table in reversed(result.other_tables(spatial=True)):
        if table in (*present, "cells"):
            continue
        if table == "units" and result.design:
            _add_units(result, group, project)
        else:
            # Tracks and the like are of one group, and would mislead over the map of another.
            node = _add(_overlay(result, table), group, project, 0)
            node.setItemVisibilityChecked(table in ("closures", "designs"))
    more = (
        group.findGroup(_MORE)
        or group.findGroup("Tables")
        or group.addGroup(_MORE if result.has_maps else "Tables")
    )
    for table in ["cells"] * result.has_maps + result.other_tables(spatial=False):
        if table not in present:
            _add(_overlay(result, table), more, project)
    more.setExpanded(False)
    more.setItemVisibilityChecked(False)


def _add_units(result: ResultFile, group: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Under the result's map, so that they never pass for the map that the panel names."""
    for style, title in _UNIT_MAPS.items():
        layer = QgsVectorLayer(result.source("units"), f"{title} ({result.name})", "ogr")
        _apply(result.named_style("units", style), layer)
        layer.setCustomProperty(_STYLE, style)
        _add(layer, group, project).setItemVisibilityChecked(style == "worth")


def _overlay(result: ResultFile, table: str) -> QgsVectorLayer:
    # Forms list layers without their groups, so each one names its result.
    name = f"{table.replace('_', ' ').capitalize()} ({result.name})"
    layer = QgsVectorLayer(result.source(table), name, "ogr")
    if layer.isSpatial():
        layer.loadDefaultStyle()  # again, because the constructor switches the style's time off
        dates = [field.name() for field in layer.fields() if field.isDateOrTime()]
        if dates and table != "cells" and not layer.temporalProperties().isActive():
            _apply(_TIMED.format(dates[0]), layer)
        if table == "designs":
            outline_designs(layer)
    return layer


def _apply(style: str, layer: QgsVectorLayer) -> None:
    document = QDomDocument()
    document.setContent(style)
    layer.importNamedStyle(document)
    layer.emitStyleChanged()


def _add(
    layer: QgsVectorLayer, group: QgsLayerTreeGroup, project: QgsProject, at: int = -1
) -> QgsLayerTreeLayer:
    project.addMapLayer(layer, False)
    return group.insertLayer(at, layer)
