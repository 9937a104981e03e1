"""Running algorithms as users do: in the dialog, in a batch, and in a model."""

import sys
import time

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface
from session import PACKAGE, pause, wait_for

registry = QgsApplication.processingRegistry()


def helps():
    return {
        each.displayName(): each.shortHelpString()
        for each in registry.providerById("pypath_geo").algorithms()
    }


def demanded():
    """The parameters without which `qgis_process` refuses to run each algorithm."""
    return {
        each.name(): [
            parameter.name()
            for parameter in each.parameterDefinitions()
            if not parameter.checkValueIsAcceptable(None)
        ]
        for each in registry.providerById("pypath_geo").algorithms()
    }


def reworded(key, message):
    algorithm = registry.algorithmById(f"pypath_geo:{key}")
    return sys.modules[f"{PACKAGE}.algorithms.form"].Form(algorithm, {}, None, None).reworded(message)


def open_dialog(key, parameters):
    """A value {"selected": layer} stands for that layer with "Selected features only"."""
    values = {
        name: QgsProcessingFeatureSourceDefinition(value["selected"], True)
        if isinstance(value, dict)
        else value
        for name, value in parameters.items()
    }
    dialog = processing.createAlgorithmDialog(f"pypath_geo:{key}", values)
    dialog.show()
    return dialog


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def press_run(dialog, cancel_at=None):
    dialog.runButton().click()
    assert "starting" in log_of(dialog), [item.text() for item in dialog.messageBar().items()]
    if cancel_at:
        wait_for(lambda: cancel_at in log_of(dialog))
        dialog.cancelButton().click()
    start = time.monotonic()
    wait_for(dialog.runButton().isEnabled)
    outcome = {"outputs": dialog.results(), "log": log_of(dialog), "seconds": time.monotonic() - start}
    dialog.close()
    pause(0.15)
    return outcome


def run(key, cancel_at=None, **parameters):
    return press_run(open_dialog(key, parameters), cancel_at)


def run_batch(key, rows):
    """Returns the log, and how often the window responded meanwhile."""
    dialog = BatchAlgorithmDialog(registry.createAlgorithmById(f"pypath_geo:{key}"), iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow(len(rows) - panel.batchRowCount())
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for position, row in enumerate(rows):
        for name, value in row.items():
            column = panel.parameter_to_column[name]
            if name == "OUTPUT":
                panel.tblParameters.cellWidget(position + 1, column).setValue(value)
            else:
                panel.wrappers[position][column].setParameterValue(value, panel.processing_context)
    beats = [time.monotonic()]
    heart = QTimer(interval=20, timeout=lambda: beats.append(time.monotonic()))
    heart.start()
    dialog.runAlgorithm()
    wait_for(lambda: "Batch execution completed" in log_of(dialog))  # later versions return at once
    heart.stop()
    log = log_of(dialog)
    dialog.close()
    return {"log": log, "beats": len(beats)}


def run_model(steps, output):
    """Chain (key, parameters) steps. The value "previous" is the output of the step before."""
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("chain")
    for position, (key, parameters) in enumerate(steps):
        child = QgsProcessingModelChildAlgorithm(f"pypath_geo:{key}")
        child.setChildId(str(position))
        for name, value in parameters.items():
            before = source.fromChildOutput(str(position - 1), "OUTPUT")
            child.addParameterSources(
                name, [before if value == "previous" else source.fromStaticValue(value)]
            )
        if position == len(steps) - 1:
            final = QgsProcessingModelOutput("result")
            final.setChildOutputName("OUTPUT")
            child.setModelOutputs({"result": final})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    processing.runAndLoadResults(model, {model.destinationParameterDefinitions()[0].name(): output})
