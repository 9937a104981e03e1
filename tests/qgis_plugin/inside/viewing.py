"""Looking at the map, and using the results panel."""

from collections import Counter
from unittest import mock

from qgis.core import (
    QgsDateTimeRange,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsMapRendererSequentialJob,
    QgsPointXY,
    QgsRenderedFeatureHandlerInterface,
)
from qgis.PyQt.QtCore import QDateTime, QPoint, Qt, QTimer
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog
from qgis.utils import iface
from session import pause, project, wait_for, wait_for_tasks, window

canvas = iface.mapCanvas()


class _Drawn(QgsRenderedFeatureHandlerInterface):
    def __init__(self):
        super().__init__()
        self.features, self.dates = [], set()

    def handleRenderedFeature(self, feature, bounds, context):
        self.features.append(feature.id())
        if feature.fieldNameIndex("start_date") >= 0:
            self.dates.add(feature["start_date"].toString("yyyy-MM"))

    def usedAttributes(self, layer, context):
        return {"start_date"}


def draw(name):
    """Draw one layer as the map now would: how often each cell of each frame is drawn, and the picture."""
    layer, settings, drawn = project.mapLayersByName(name)[0], canvas.mapSettings(), _Drawn()
    settings = type(settings)(settings)
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(layer.extent())
    settings.addRenderedFeatureHandler(drawn)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    features = [layer.getFeature(each) for each in drawn.features]
    return {
        "cells": sorted(feature["cell"] for feature in features),
        "dates": sorted({feature["start_date"].toString("yyyy-MM") for feature in features}),
        "colours": Counter(image.pixelColor(x, image.height() // 2).name() for x in range(image.width())),
    }


def legend(name):
    renderer = project.mapLayersByName(name)[0].renderer()
    return {"column": renderer.classAttribute(), "labels": [each.label() for each in renderer.ranges()]}


def view():
    """How much of the map the result on show fills, across or down, and whether its legend is unfolded."""
    pause(0.3)
    layer, tree = canvas.layers()[-1], iface.layerTreeView()
    node, whole, seen = project.layerTreeRoot().findLayer(layer), layer.extent(), canvas.extent()
    return {
        "filled": seen.contains(whole) and max(whole.width() / seen.width(), whole.height() / seen.height()),
        "unfolded": all(tree.isExpanded(tree.node2index(each)) for each in (node, node.parent())),
    }


def open_without_plugin(source, year):
    """Add one layer as the Data Source Manager does, and go to a year."""
    iface.addVectorLayer(source, "plain", "ogr").setName("plain")
    pause()
    days = [
        QDateTime.fromString(f"{each}-01-01T00:00:00Z", Qt.DateFormat.ISODate) for each in (year, year + 1)
    ]
    canvas.setTemporalRange(QgsDateTimeRange(*days, True, False))


def controller():
    time = canvas.temporalController()
    span = time.temporalExtents()
    return {
        "span": [day.toString("yyyy-MM-dd") for day in (span.begin(), span.end())],
        "steps": [time.dateTimeRangeForFrameNumber(each).begin().toString("yyyy-MM-dd") for each in range(3)],
    }


def panel(**choices):
    """Choose from the panel's lists, and say what it shows then."""
    dock = window().dock
    for name, text in choices.items():
        if name == "frame":
            dock.slider.setValue(text)
        else:
            box = getattr(dock, name)
            index = [box.itemText(each) for each in range(box.count())].index(text)
            box.setCurrentIndex(index)
            box.activated.emit(index)
    pause(0.15)
    boxes = {name: getattr(dock, name) for name in ("results", "variables", "names")}
    return {
        **{name: [box.itemText(each) for each in range(box.count())] for name, box in boxes.items()},
        "caption": ""
        if dock.caption.isHidden()
        else QTextDocumentFragment.fromHtml(dock.caption.text()).toPlainText(),
        "notes": QTextDocumentFragment.fromHtml(dock.notes.text()).toPlainText(),
        "lines": {line.name: line.values for line in dock.plot.lines},
        "on_map": [layer.name() for layer in canvas.layers()],
        "painted": not dock.plot.grab().isNull(),
    }


def click_cell(x, y):
    window().dock.pick.click()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(int(pixel.x()), int(pixel.y())))
    window().dock.pick.click()
    return panel()


def play(count):
    """The frames that the panel shows after Play is pressed."""
    dock, seen = window().dock, []

    def note():
        if not seen or seen[-1] != dock.clock.frame:
            seen.append(dock.clock.frame)

    dock.clock.changed.connect(note)
    dock.play.click()
    wait_for(lambda: len(seen) >= count, 30)
    dock.play.click()
    dock.clock.changed.disconnect(note)
    return seen[:count]


def save_project(path):
    pause(0.3)
    assert project.write(path)


def open_project(path):
    """As from the menu. QGIS asks about missing layers in a dialog, whose answer here is to keep them."""

    def keep_layers():
        dialog = QApplication.activeModalWidget()
        if dialog is not None:
            asked.append(dialog.windowTitle())
            dialog.reject()

    asked, user = [], QTimer(interval=300, timeout=keep_layers)
    project.setDirty(False)
    user.start()
    iface.addProject(path)
    user.stop()
    return {**panel(), "asked": asked}


def make_layout():
    window().dock.print.click()
    pause()
    for designer in iface.openLayoutDesigners():
        designer.close()


def printed(picture):
    """Export the one layout, and say what is on its page."""
    (layout,) = project.layoutManager().printLayouts()
    view, exporter, drawn = layout.itemById("map"), QgsLayoutExporter(layout), _Drawn()
    view.addRenderedFeatureHandler(drawn)
    settings = exporter.ImageExportSettings()
    settings.dpi = 60
    exporter.exportToImage(picture, settings)
    view.removeRenderedFeatureHandler(drawn)
    page, bar = layout.pageCollection().page(0).sceneBoundingRect(), layout.itemById("scale bar")
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem) and item.id()]
    model = layout.itemById("legend").model()
    nodes = (node for each in model.rootGroup().findLayers() for node in model.layerOriginalLegendNodes(each))
    return {
        **{item.id(): item.currentText() for item in items if isinstance(item, QgsLayoutItemLabel)},
        "dates": sorted(drawn.dates),
        "legend": [node.data(Qt.ItemDataRole.DisplayRole) for node in nodes],
        "off_the_page": [item.id() for item in items if not page.contains(item.sceneBoundingRect())],
        "scale_bar": [bar.unitLabel(), bar.unitsPerSegment() > 0],
        "km_across": view.extent().width() / 1000,
    }


def values_drawn(name, column):
    layer = project.mapLayersByName(name)[0]
    return [feature[column] for feature in layer.getFeatures()]


def export_animation(path):
    with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(path, "")):
        window().dock.export.click()
    return wait_for_tasks()
