"""Using the fields that take their choices from the model."""

from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QPushButton, QTableWidget
from qgis.utils import iface
from running import open_dialog, registry
from session import pause, project, wait_for


def _widget(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget()


def paste_into_table(name, parameters, row, block):
    """Open the table, paste from the start of a row, and press OK."""
    dialog = open_dialog("ecospace", parameters)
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
    return open_dialog(key, {}).mainWidget().wrappers[name].parameterValue()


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
