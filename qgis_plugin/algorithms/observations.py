"""Tools that take observations: preferences from data, and a model's skill."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputHtml,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from .base import POINTS, PREPARE, RESULTS, Outputs, file_output, open_result, tick_box, whole_number
from .command import Command
from .form import Form


def _text(name: str, label: str) -> Any:
    return QgsProcessingParameterString(name, label, optional=True)


def _crs() -> Any:
    return QgsProcessingParameterCrs("CRS", "CRS of a survey that has none", optional=True)


class Preferences(Command):
    """Turns <b>hauls</b>, <b>presence records</b> from OBIS or GBIF, or a <b>table of ranges</b> such as
    AquaMaps' into each group's responses to depth, temperature and the scenario's other layers.

    It writes a scenario that extends yours, which <i>Run Ecospace</i> takes. Look first at the picture of the
    curves over the data: its link is in the Results Viewer.

    A table of ranges has the columns <code>group, layer, min, pref_min, pref_max, max</code>.
    """

    key, title, section = "preferences", "Fit habitat preferences", PREPARE
    arguments = ("SCENARIO", "SURVEY", "POINTS")
    repeated = ("SPECIES", "LAYER")

    def define(self) -> None:
        files = "Scenarios and results (*.toml *.gpkg)"
        self.add(QgsProcessingParameterFile("SCENARIO", "Scenario file or result", fileFilter=files))
        self.add(
            QgsProcessingParameterFile("SURVEY", "File of hauls, presences or ranges", optional=True),
            "Points need longitude and latitude. Include the empty hauls.",
        )
        self.add(QgsProcessingParameterFeatureSource("POINTS", "Or a point layer", [POINTS], optional=True))
        self.add(
            _text("GROUP", "Group, if all records are of one"),
            "Otherwise the records need a column group, species or scientificName.",
        )
        self.add(_text("SPECIES", "Species' groups, as in Gadus morhua=Cod; Perca fluviatilis=Perch"))
        self.add(_text("COLUMN", "Column of catches, if not value"))
        self.add(
            _text("LAYER", "Layers to respond to, as in depth; salinity"),
            "The default is depth, those that have responses, and those that have no other use.",
        )
        self.add(_crs(), advanced=True)
        self.add(file_output("Scenario with preferences", "Scenarios (*.toml)"))
        self.addOutput(QgsProcessingOutputHtml("PICTURE", "Curves over the data"))

    def command_line(self, values: dict[str, Any], form: Form) -> list[object]:
        if bool(values["SURVEY"]) == bool(values["POINTS"]):
            raise QgsProcessingException("Choose either a file of records or a point layer.")
        return super().command_line(values, form)

    def execute(self, form: Form) -> Outputs:
        outputs = super().execute(form)
        return {**outputs, "PICTURE": str(Path(outputs["OUTPUT"]).with_suffix(".png"))}


class Skill(Command):
    """Is the model any good? Writes one web page that sets a result against <b>time series</b> and
    <b>surveys</b>: bias, error, correlation and efficiency by group, with maps of the residuals.

    A file with positions is a survey, and any other is a set of time series. An EwE file gives those that it
    stores. The page's link is in the Results Viewer.
    """

    key, title, section = "skill", "Check against observations", RESULTS
    arguments = ("RESULT", "OBSERVATIONS", "POINTS")

    def define(self) -> None:
        self.add(open_result("RESULT", "Result"), "Any layer of the result, or its file.")
        self.add(
            QgsProcessingParameterMultipleLayers(
                "OBSERVATIONS",
                "Files of time series and surveys",
                QgsProcessing.SourceType.TypeFile,
                optional=True,
            )
        )
        self.add(QgsProcessingParameterFeatureSource("POINTS", "Survey layer", [POINTS], optional=True))
        self.add(_text("GROUP", "Group, of a survey without that column"))
        self.add(whole_number("YEAR", "Year, of a survey without that column", minValue=1))
        self.add(_text("COLUMN", "Column of biomass, if not value"))
        self.add(tick_box("ABSOLUTE", "Surveys are in t/km²"), "Otherwise they are indices on any scale.")
        self.add(_text("DATASET", "Set of time series, in a file that has several"), advanced=True)
        self.add(_crs(), advanced=True)
        self.add(file_output("Skill page", "HTML files (*.html)"))

    def command_line(self, values: dict[str, Any], form: Form) -> list[object]:
        if not (values["OBSERVATIONS"] or values["POINTS"]):
            raise QgsProcessingException("Choose a file of observations, or a survey layer.")
        return super().command_line(values, form)
