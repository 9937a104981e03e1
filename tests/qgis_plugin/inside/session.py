"""The plugin's installation, the project's layers, and stand-ins that last for one test."""

import os
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pyplugin_installer
import qgis.utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QEventLoop, QTimer
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtWidgets import QDialog, QMessageBox, QPushButton
from qgis.utils import iface

PACKAGE = "pypath_geo_qgis"
project = QgsProject.instance()
undo = ExitStack()


def install_zip(path):
    pyplugin_installer.instance().installFromZipFile(path)
    assert PACKAGE in qgis.utils.active_plugins


def window():
    return qgis.utils.plugins[PACKAGE].window


def pause(seconds=0.02):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_for(condition, seconds=600):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "Waited in vain."
        pause()
    return condition()


def tidy_up():
    undo.close()
    for dialog in QgsApplication.topLevelWidgets():
        if isinstance(dialog, QDialog) and dialog.isVisible():
            dialog.close()
    project.clear()
    iface.messageBar().clearWidgets()
    pause()


def set_variables(**values):
    undo.enter_context(mock.patch.dict(os.environ, values))


def stand_in_engine(program):
    earlier = QgsSettings().value("pypath_geo/engine", "")
    undo.callback(QgsSettings().setValue, "pypath_geo/engine", earlier)
    QgsSettings().setValue("pypath_geo/engine", program)


def stand_in_computer(folder, pythons):
    """No engine, an empty private folder, and only these Pythons and the programs in `folder`."""
    stand_in_engine("")
    location, finder = (sys.modules[f"{PACKAGE}.engine.{name}"] for name in ("location", "pythons"))
    undo.enter_context(mock.patch.object(location, "private_folder", lambda: Path(folder, "private")))
    undo.enter_context(mock.patch.object(location, "search_path", lambda: folder))
    undo.enter_context(mock.patch.object(finder, "candidates", lambda: [Path(each) for each in pythons]))


def reload_plugin():
    """Returns how many of its menus and algorithms there are while it is off."""
    qgis.utils.unloadPlugin(PACKAGE)
    pause()
    menus = [action for action in iface.pluginMenu().actions() if action.text() == "pypath-geo"]
    algorithms = [each for each in QgsApplication.processingRegistry().algorithms() if "pypath" in each.id()]
    assert qgis.utils.loadPlugin(PACKAGE) and qgis.utils.startPlugin(PACKAGE)
    return len(menus) + len(algorithms)


def press_in_message_bar(label):
    """Press the button, wait for its work to end, and return what the bar says then."""
    buttons = [button for item in iface.messageBar().items() for button in item.findChildren(QPushButton)]
    next(button for button in buttons if button.text() == label).click()
    return wait_for_tasks()


def choose_in_menu(label):
    next(action for action in window().menu.actions() if action.text() == label).trigger()
    return wait_for_tasks()


def wait_for_tasks():
    wait_for(lambda: not QgsApplication.taskManager().countActiveTasks())
    pause(0.2)
    return [item.text() for item in iface.messageBar().items()]


def message_bar():
    """Its warnings, once a tool has had time to put them there."""
    pause(0.5)
    items = [item for item in iface.messageBar().items() if item.level() == Qgis.MessageLevel.Warning]
    return [QTextDocumentFragment.fromHtml(item.text()).toPlainText() for item in items]


def all_warnings():
    """What the newest warning's button shows."""
    message_bar()
    next(each for each in iface.messageBar().findChildren(QPushButton) if "Read" in each.text()).click()
    box = next(each for each in iface.mainWindow().findChildren(QMessageBox) if each.isVisible())
    text = QTextDocumentFragment.fromHtml(box.text()).toPlainText()
    box.close()
    return text


def top_of_tree():
    return [node.name() for node in project.layerTreeRoot().children()]


def move_into_group(name, group):
    node = project.layerTreeRoot().findLayer(project.mapLayersByName(name)[0])
    project.layerTreeRoot().findGroup(group).insertChildNode(0, node.clone())
    node.parent().removeChildNode(node)


def remove_layer(layer):
    project.removeMapLayer(layer)


def add_layer(source, name, subset="", select=None, crs=None):
    if source.endswith(".tif"):
        return project.addMapLayer(QgsRasterLayer(source, name)).id()
    layer = project.addMapLayer(QgsVectorLayer(source, name, "ogr"))
    layer.setSubsetString(subset)
    if crs:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    if select:
        layer.selectByExpression(select)
    return layer.id()


def add_scratch_layer(name, crs, shapes):
    """A memory layer whose features are still unsaved edits, as after drawing them."""
    layer = project.addMapLayer(QgsVectorLayer(f"Polygon?crs={crs}", name, "memory"))
    layer.startEditing()
    undo.callback(lambda: sip.isdeleted(layer) or layer.rollBack())
    for shape in shapes:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        layer.addFeature(feature)
    return layer.id()


def layer_tree(node=None):
    return [
        {child.name(): layer_tree(child)} if child.children() else child.name()
        for child in (node or project.layerTreeRoot()).children()
    ]


def rows_of(name):
    layer = project.mapLayersByName(name)[0]
    return [
        [None if str(value) == "NULL" else value for value in row.attributes()] for row in layer.getFeatures()
    ]


def save_settings():
    QgsSettings().sync()
