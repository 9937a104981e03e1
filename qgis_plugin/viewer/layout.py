"""A print layout of the map on show. It draws its own copy of that layer, so the panel cannot change it."""

from __future__ import annotations

from pathlib import Path
from textwrap import shorten
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDateTimeRange,
    QgsExpressionContextUtils,
    QgsLayerTree,
    QgsLayerTreeLayer,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapSettings,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

from ..about import NAME
from ..naming import numbered
from . import layers
from .clock import moment
from .files import Frame, ResultFile, file_of

_LAYER, _DATE = "pypath_geo/layer", "pypath_geo/date"
# In mm, on A4 lying down.
_TITLE, _SUBTITLE = QRectF(12, 9, 273, 10), QRectF(12, 19, 273, 11)
_MAP, _SOURCE = QRectF(12, 31, 203, 156), QRectF(12, 189, 273, 15)
_UNITS, _LEGEND = QRectF(220, 31, 67, 11), QRectF(218, 41, 70, 146)
_MOST_LETTERS = 550  # three lines
_MOST_IN_LEGEND = 4  # of the layers over the map


def make_layout(
    shown: QgsVectorLayer, frame: Frame, canvas: QgsMapSettings, project: QgsProject
) -> QgsPrintLayout:
    result = ResultFile(file_of(shown) or Path())
    layer = layers.add_copy(shown, f"in a layout of {frame.label}", project)
    drawn = [layer if each is shown else each for each in canvas.layers()]
    name = f"{layers.shown(layer)[1]} {frame.label}, {result.name}"
    layout = new_layout(name, layer, drawn, canvas, project)
    layout.setCustomProperty(_LAYER, layer.id())
    layout.setCustomProperty(_DATE, frame.label)
    _write(layout, layer, result)
    view = layout.referenceMap()
    view.setIsTemporal(True)
    # A reopened layout takes its end as included, and would draw the next frame too.
    view.setTemporalRange(QgsDateTimeRange(moment(frame.start), moment(frame.end).addDays(-1)))
    return layout


def new_layout(
    title: str, layer: QgsVectorLayer, drawn: list[QgsMapLayer], canvas: QgsMapSettings, project: QgsProject
) -> QgsPrintLayout:
    """A page about `layer`, which is one of `drawn`. `write_texts` gives it its words."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    view = _map(layout, layer, drawn, canvas)
    _label(layout, "title", _TITLE, 18, bold=True)
    _label(layout, "subtitle", _SUBTITLE, 11)
    _label(layout, "units", _UNITS, 10, bold=True)
    _label(layout, "source", _SOURCE, 7)
    _legend(layout, view, layer)
    _scale_bar(layout, view)
    names = numbered(title, "{} ({})")
    layout.setName(next(name for name in names if project.layoutManager().layoutByName(name) is None))
    project.layoutManager().addLayout(layout)
    return layout


def write_texts(layout: QgsPrintLayout, **texts: str) -> None:
    """The labels show variables, so that no name is ever read as an expression."""
    for part, text in texts.items():
        QgsExpressionContextUtils.setLayoutVariable(layout, f"result_{part}", text)


def renew_layouts(result: ResultFile, project: QgsProject) -> None:
    """After a result was replaced, their words follow their maps."""
    for layout in project.layoutManager().printLayouts():
        layer = project.mapLayer(layout.customProperty(_LAYER, ""))
        path = file_of(layer)
        if path is not None and path.samefile(result.path):
            _write(layout, layer, result)
            layout.refresh()


def _write(layout: QgsPrintLayout, layer: QgsVectorLayer, result: ResultFile) -> None:
    key, name = layers.shown(layer)
    variable, run = result.meaning(key, name), result.run
    made = f"Modelled with {NAME} {run.get('package_version', '')} on {run.get('created', '')[:10]}"
    details = shorten(" ".join(result.differences[1:]), _MOST_LETTERS, placeholder="…")
    write_texts(
        layout,
        title=f"{result.heading(key, name)}, {layout.customProperty(_DATE)}",
        subtitle=". ".join([result.name, *result.differences[:1]]),
        units=variable.label,
        source=f"{details}\nSource: {result.path.name}. {made}.".strip(),
    )


def _put(item: QgsLayoutItem, name: str, box: QRectF) -> Any:
    item.setId(name)
    item.layout().addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(box.left(), box.top()))
    item.attemptResize(QgsLayoutSize(box.width(), box.height()))
    return item


def _font(points: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def _label(layout: QgsPrintLayout, part: str, box: QRectF, points: float, bold: bool = False) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(f"[% @result_{part} %]")
    label.setFont(_font(points, bold))
    _put(label, part, box)


def _map(
    layout: QgsPrintLayout, layer: QgsVectorLayer, drawn: list[QgsMapLayer], canvas: QgsMapSettings
) -> QgsLayoutItemMap:
    """As much of the result as the canvas shows."""
    crs = _measurable(canvas.destinationCrs(), layer, layout.project())

    def projected(box: QgsRectangle, source: QgsCoordinateReferenceSystem) -> QgsRectangle:
        return QgsCoordinateTransform(source, crs, layout.project()).transformBoundingBox(box)

    extent = projected(layer.extent(), layer.crs())
    whole = canvas.layerExtentToOutputExtent(layer, layer.extent())
    seen = whole.intersect(canvas.visibleExtent())
    if not seen.isEmpty() and seen != whole:
        extent = extent.intersect(projected(seen, canvas.destinationCrs()))
    view = _put(QgsLayoutItemMap(layout), "map", _MAP)
    view.setCrs(crs)
    view.setLayers(drawn)
    view.setKeepLayerSet(True)
    per_mm = 1.05 * max(extent.width() / _MAP.width(), extent.height() / _MAP.height())
    view.setExtent(
        QgsRectangle.fromCenterAndSize(extent.center(), per_mm * _MAP.width(), per_mm * _MAP.height())
    )
    view.setFrameEnabled(True)
    view.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    layout.setReferenceMap(view)
    return view


def _measurable(
    crs: QgsCoordinateReferenceSystem, layer: QgsVectorLayer, project: QgsProject
) -> QgsCoordinateReferenceSystem:
    """No scale bar holds for a map in degrees or in Mercator's projection, so those give way to another."""
    for each in crs, layer.crs():
        if each.isValid() and not each.isGeographic() and each.projectionAcronym() != "merc":
            return each
    degrees = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), project)
    centre = degrees.transform(layer.extent().center())
    return QgsCoordinateReferenceSystem(
        f"PROJ:+proj=laea +lat_0={centre.y():.1f} +lon_0={centre.x():.1f} +datum=WGS84 +units=m"
    )


def _legend(layout: QgsPrintLayout, view: QgsLayoutItemMap, layer: QgsVectorLayer) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.setBackgroundEnabled(False)
    root: QgsLayerTree = legend.model().rootGroup()
    root.removeAllChildren()
    QgsLegendRenderer.setNodeLegendStyle(root.addLayer(layer), QgsLegendStyle.Style.Hidden)
    over = view.layers()[: view.layers().index(layer)]
    over.sort(key=lambda each: file_of(each) != file_of(layer))
    for other in [each for each in over if isinstance(each, QgsVectorLayer)][:_MOST_IN_LEGEND]:
        own = file_of(other) == file_of(layer)
        name = other.name().split(" (")[0] if own else other.name()
        node = QgsLayerTreeLayer(other)
        node.setCustomProperty("legend/title-label", shorten(name, 35, placeholder="…"))
        root.addChildNode(node)
    _put(legend, "legend", _LEGEND)
    legend.setResizeToContents(True)
    for points in 9, 8, 7, 6, 5, 4:
        for style in QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel:
            legend.setStyleFont(style, _font(points))
        legend.setSymbolHeight(0.45 * points)
        legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, points / 6)
        size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
        if size.width() <= _LEGEND.width() and size.height() <= _LEGEND.height():
            break


def _scale_bar(layout: QgsPrintLayout, view: QgsLayoutItemMap) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(view)
    bar.applyDefaultSettings()
    bar.setStyle("Line Ticks Up")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km")
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    fit_width = type(bar.segmentSizeMode())(1)  # its enum has moved between versions of QGIS
    bar.setSegmentSizeMode(fit_width)
    bar.setMinimumBarWidth(20)
    bar.setMaximumBarWidth(50)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    style = bar.textFormat()
    style.setFont(_font(8))
    style.setSize(8)
    bar.setTextFormat(style)
    bar.setBackgroundEnabled(True)
    bar.setBackgroundColor(QColor(255, 255, 255, 200))
    _put(bar, "scale bar", QRectF(0, 0, 1, 1))
    bar.resizeToMinimumWidth()
    bar.setReferencePoint(QgsLayoutItem.ReferencePoint.LowerRight)
    bar.attemptMove(QgsLayoutPoint(_MAP.right() - 2, _MAP.bottom() - 2))
