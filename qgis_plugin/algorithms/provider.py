"""The plugin's entry in the Processing toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import about
from .design import Design
from .ecospace.placing import PlaceMap
from .ecospace.run import RunEcospace
from .grids import BuildGrid, SampleLayer
from .models import AnalyseWeb, BalanceWeb, ImportModel
from .new import NewStudy
from .observations import Preferences, Skill
from .results import CompareResults, ExportAnimation, ExportEcospace, MakeReport, OpenResult
from .scenario import RunScenario
from .start import OpenSample, SetUp
from .studies import Converge, Ensemble, Fit, Sensitivity

ALGORITHMS = (
    OpenSample,
    NewStudy,
    SetUp,
    BuildGrid,
    SampleLayer,
    ImportModel,
    BalanceWeb,
    AnalyseWeb,
    Preferences,
    RunEcospace,
    RunScenario,
    PlaceMap,
    OpenResult,
    CompareResults,
    MakeReport,
    Skill,
    ExportAnimation,
    ExportEcospace,
    Design,
    Converge,
    Ensemble,
    Fit,
    Sensitivity,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return about.PROVIDER

    def name(self) -> str:
        return about.NAME

    def versionInfo(self) -> str:
        return about.VERSION

    def icon(self) -> QIcon:
        return about.icon()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["gpkg", "csv", "xlsx"]
