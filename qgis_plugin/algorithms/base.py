"""What all the algorithms share."""

from __future__ import annotations

from typing import Any, Dict

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterVectorDestination,
    QgsProcessingParameterVectorLayer,
    QgsSettings,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QIcon

from .. import about
from .form import LAST_MODEL, Form

Outputs = Dict[str, Any]

POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
POINTS = QgsProcessing.SourceType.TypeVectorPoint
ANY_VECTOR = QgsProcessing.SourceType.TypeVectorAnyGeometry

START, PREPARE, RUN, RESULTS, STUDIES = "1. Get started", "2. Prepare", "3. Run", "4. Results", "5. Studies"
MODEL_ENDINGS = "*.ewemdb *.eweaccdb *.ewesqlite *.eiixml *.csv *.xlsx *.xml"
_MONTHS = "January February March April May June July August September October November December"


class _Events(QObject):
    warned = pyqtSignal(str, list, dict)  # a tool's title, its warnings and its outputs


events = _Events()


class Algorithm(QgsProcessingAlgorithm):
    """A subclass states its names, fills its form in `define` and does its work in `execute`.

    Its docstring is its help, in HTML.
    """

    key: str
    title: str
    section: str
    writes_keys = False  # whether the keys of a scenario are hidden behind its fields

    def define(self) -> None:
        raise NotImplementedError

    def execute(self, form: Form) -> Outputs:
        raise NotImplementedError

    def add(self, parameter: Any, explanation: str = "", advanced: bool = False) -> None:
        parameter.setHelp(explanation)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_model(
        self, label: str = "Food-web model", endings: str = MODEL_ENDINGS, optional: bool = False
    ) -> None:
        files = f"Models ({endings});;All files (*)"
        model = QgsProcessingParameterFile("MODEL", label, optional=optional, fileFilter=files)
        model.setGuiDefaultValueOverride(QgsSettings().value(LAST_MODEL, "", type=str))
        self.add(model, "An EwE, Excel or EcoBase file. For a folder of CSV files, choose any one of them.")

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def group(self) -> str:
        return self.section

    def groupId(self) -> str:
        return self.section.split()[-1].lower()

    def icon(self) -> QIcon:
        return about.icon()

    def shortHelpString(self) -> str:
        paragraphs = (self.__doc__ or "").split("\n\n")
        return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.define()

    def validateInputCrs(self, parameters: Outputs, context: QgsProcessingContext) -> bool:
        return True  # the engine reprojects

    def processAlgorithm(
        self, parameters: Outputs, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Outputs:
        form, to_load = Form(self, parameters, context, feedback), list(context.layersToLoadOnCompletion())
        try:
            outputs = self.execute(form)
        except (OSError, QgsProcessingException) as error:
            form.load_only(to_load.__contains__)  # or QGIS would open what an earlier run left as the output
            if isinstance(error, OSError):
                message = f"Cannot use {error.filename}: {error.strerror}. Choose another place."
            else:
                message = form.reworded(str(error))
            raise QgsProcessingException(message) from None
        if form.warnings:
            events.warned.emit(self.title, form.warnings, outputs)
        return outputs


def number(name: str, label: str, default: float | None = None, **limits: Any) -> Any:
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, label, kind, default, optional=default is None, **limits)


def whole_number(name: str, label: str, default: int | None = None, **limits: Any) -> Any:
    kind = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber(name, label, kind, default, optional=default is None, **limits)


def tick_box(name: str, label: str) -> Any:
    return QgsProcessingParameterBoolean(name, label, False)  # qgis_process demands one that has no default


def months(name: str, label: str) -> Any:
    return QgsProcessingParameterEnum(name, label, _MONTHS.split(), True, optional=True)


def geopackage_output(label: str) -> Any:
    return QgsProcessingParameterVectorDestination("OUTPUT", label, POLYGONS)


def file_output(label: str, formats: str) -> Any:
    return QgsProcessingParameterFileDestination("OUTPUT", label, formats)


def open_result(name: str, label: str, optional: bool = False) -> Any:
    return QgsProcessingParameterVectorLayer(name, label, [POLYGONS], optional=optional)
