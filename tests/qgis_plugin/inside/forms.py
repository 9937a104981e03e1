"""Using the fields that take their choices from the model."""

from unittest import mock

from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import (
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDialog, QPushButton, QTableWidget, QToolButton
from qgis.utils import iface
from running import open_dialog, press_run, registry
from session import pause, project, wait_for, window


def _widget(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget()


def paste_into_table(name, parameters, row, block, key="ecospace"):
    """Open the table, paste from the start of a row, and press OK."""
    dialog = open_dialog(key, parameters)
    _widget(dialog, name).findChild(QPushButton).click()
    table = wait_for(
        lambda: next((each for each in dialog.findChildren(QTableWidget) if each.isVisible()), None), 60
    )
    editor = table.window()
    names = [table.verticalHeaderItem(each).text() for each in range(table.rowCount())]
    headings = [table.horizontalHeaderItem(each).text() for each in range(table.columnCount())]
    table.setCurrentCell(names.index(row), 0)
    QApplication.clipboard().setText(block)
    QTest.keyClick(table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    editor.accept()
    problem = editor.problem.text()
    editor.close()
    value = dialog.createProcessingParameters()[name]
    dialog.close()
    pause()
    return {"names": names, "headings": headings, "problem": problem, "value": value}


def stored_scenarios_offered(model):
    box = _widget(open_dialog("ecospace", {"MODEL": model}), "ECOSPACE").findChild(QComboBox)
    wait_for(lambda: "Reading" not in box.lineEdit().placeholderText(), 60)
    return [box.itemText(each) for each in range(1, box.count())]


def starting_value(key, name):
    return starting_values(key)[name]


def starting_values(key):
    dialog = open_dialog(key, {})
    values = {name: wrapper.parameterValue() for name, wrapper in dialog.mainWidget().wrappers.items()}
    dialog.close()
    for name, value in values.items():
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            values[name] = {"selected": value.source.staticValue()}
    return {name: value or None for name, value in values.items()}


def add_response(parameters, group, layer, shape, numbers):
    dialog = open_dialog("ecospace", parameters)
    button = _widget(dialog, "RESPONSES").findChild(QPushButton)
    seen = fill_in_response(dialog, button, group, layer, shape, numbers)
    value = dialog.createProcessingParameters()["RESPONSES"]
    dialog.close()
    return {**seen, "value": value}


def fill_in_response(dialog, button, group, layer, shape, numbers):
    """Press Edit… and Add, choose and type, wait for the picture, and press OK."""
    button.click()
    editor = wait_for(
        lambda: next(
            (each for each in dialog.findChildren(QDialog) if each.windowTitle() == "Responses"), None
        ),
        60,
    )
    listed = [editor.list.item(row).text() for row in range(editor.list.count())]
    editor.add.click()
    for box, text in (editor.group, group), (editor.layer, layer), (editor.shape, shape):
        assert box.findText(text) >= 0, [box.itemText(each) for each in range(box.count())]
        box.setCurrentText(text)
        box.activated.emit(box.currentIndex())
    for column, text in enumerate(numbers):
        editor.numbers.item(0, column).setText(text)
    wait_for(lambda: editor.curve.note != "Drawing…", 60)
    seen = {"listed": listed, "points": editor.curve.points, "painted": not editor.grab().isNull()}
    editor.accept()
    return seen


def _form_opened_by(button):
    """The plugin would wait in the form until it is closed."""
    opened = []
    with mock.patch("processing.execAlgorithmDialog", lambda *given: opened.append(given)):
        button.click()
    return open_dialog(opened[0][0].partition(":")[2], opened[0][1])


def run_variant(**parameters):
    dialog = _form_opened_by(window().dock.vary)
    dialog.setParameters(parameters)
    return press_run(dialog)


def follow_offer(label, **parameters):
    buttons = iface.messageBar().findChildren(QPushButton)
    dialog = _form_opened_by(next(each for each in buttons if each.text() == label))
    dialog.setParameters(parameters)
    return press_run(dialog)


def place_by_clicking(landmark, place):
    """Follow the message bar's offer. Returns the outcome, and the two points that the mouse hit."""
    buttons = iface.messageBar().findChildren(QPushButton)
    dialog = _form_opened_by(next(each for each in buttons if each.text() == "Place the map…"))
    canvas, hit = iface.mapCanvas(), []
    for name, (x, y) in ("LANDMARK", landmark), ("MAP_CORNER", place):
        canvas.setCenter(QgsPointXY(x, y))
        pause()
        _widget(dialog, name).findChildren(QToolButton)[-1].click()
        pixel = canvas.viewport().rect().center()
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
        point = canvas.getCoordinateTransform().toMapCoordinates(pixel)
        hit.append([point.x(), point.y()])
    return press_run(dialog), hit


def open_every_form(active_layer):
    iface.setActiveLayer(project.mapLayer(active_layer))
    model, shown = QgsProcessingModelAlgorithm(), 0
    for algorithm in registry.providerById("pypath_geo").algorithms():
        for dialog in (
            open_dialog(algorithm.name(), {}),
            BatchAlgorithmDialog(algorithm.create(), iface.mainWindow()),
            ModelerParametersDialog(algorithm.create(), model),
        ):
            dialog.show()
            shown += dialog.isVisible()
            dialog.close()
        pause()
    return shown


def through_the_designer(name, value):
    """A step's value, after its dialog in the model designer was opened and confirmed."""
    model, child = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("pypath_geo:ecospace")
    for each, given in ("MODEL", "model.csv"), (name, value):
        child.addParameterSources(each, [QgsProcessingModelChildParameterSource.fromStaticValue(given)])
    step = model.addChildAlgorithm(child)
    dialog = ModelerParametersDialog(registry.createAlgorithmById("pypath_geo:ecospace"), model, step)
    dialog.show()
    confirmed = dialog.createAlgorithm()
    dialog.close()
    return confirmed.parameterSources()[name][0].staticValue()
