"""Opening, comparing and presenting results."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from .base import POLYGONS, RESULTS, Algorithm, Outputs, file_output, geopackage_output, open_result
from .command import Command
from .form import Form
from .loading import load_result

_ANY_LAYER = "Any layer of the result, or its file."


class OpenResult(Algorithm):
    """Opens the GeoPackage that a run or a comparison wrote, as an animated map with one colour scale for
    all its frames. The results panel then chooses the variable and group, plays it, and plots any cell.

    This needs no engine.
    """

    key, title, section = "open", "Open result", RESULTS

    def define(self) -> None:
        self.add(QgsProcessingParameterFile("RESULT", "Result", fileFilter="Results (*.gpkg)"))
        self.addOutput(QgsProcessingOutputFile("OUTPUT", "Result"))

    def execute(self, form: Form) -> Outputs:
        load_result(form.file("RESULT"), form.context)
        return {"OUTPUT": str(form.file("RESULT"))}


class CompareResults(Command):
    """Maps the change from a baseline to another run, in the model's units and in percent. Blue is more
    than in the baseline, and red is less. Runs on different grids are matched by area.

    The table <i>Summary</i> has the totals by group and fleet.
    """

    key, title, section = "compare", "Compare results", RESULTS
    arguments = ("BASE", "OTHER")

    def define(self) -> None:
        self.add(open_result("BASE", "Baseline"), _ANY_LAYER)
        self.add(open_result("OTHER", "Result to compare with it"), _ANY_LAYER)
        self.add(geopackage_output("Change"))

    def command_line(self, values: dict[str, Any], form: Form) -> list[object]:
        if values["BASE"] == values["OTHER"]:
            raise QgsProcessingException("Both choices are the same result. Choose two different ones.")
        form.require_not_input(values["OUTPUT"], [values["BASE"], values["OTHER"]])
        return super().command_line(values, form)


class MakeReport(Command):
    """Writes one web page with the findings, winners and losers, maps and charts. It works offline, prints
    well and can be sent by e-mail.

    One result gives a report on that run. With others, it is their baseline. <b>Regions</b>, such as
    management areas or countries, add figures for each.
    """

    key, title, section = "report", "Make report", RESULTS
    arguments = ("BASE", "OTHERS")

    def define(self) -> None:
        self.add(open_result("BASE", "Result, or baseline"), _ANY_LAYER)
        self.add(
            QgsProcessingParameterMultipleLayers(
                "OTHERS", "Results to compare with it", POLYGONS, optional=True
            )
        )
        self.add(QgsProcessingParameterFeatureSource("REGIONS", "Regions", [POLYGONS], optional=True))
        self.add(QgsProcessingParameterField("REGION_NAME", "Their names", None, "REGIONS", optional=True))
        self.add(file_output("Report", "HTML files (*.html)"))


class ExportEcospace(Algorithm):
    """Writes a result as the folder of ASCII grids and CSV files that EwE's Ecospace writes, for scripts
    that read those. For the same maps as Ecospace, run with monthly frames.
    """

    key, title, section = "export", "Export in Ecospace's layout", RESULTS

    def define(self) -> None:
        self.add(open_result("RESULT", "Result"), _ANY_LAYER)
        self.add(QgsProcessingParameterFolderDestination("FOLDER", "Folder for the files"))

    def execute(self, form: Form) -> Outputs:
        folder = form.empty_folder("FOLDER")
        form.work(["export", form.result("RESULT"), "--layout=ecospace", f"--output={folder}"])
        return {"FOLDER": str(folder)}


class ExportAnimation(Command):
    """Saves one map of a result as a GIF or MP4, with its legend, date and a fixed colour scale. The button
    in the results panel does this for the map on show.

    For frames with your own base map and styling, use the export in QGIS's Temporal Controller.
    """

    key, title, section = "animate", "Export animation", RESULTS
    arguments = ("RESULT",)
    FORMATS = "GIF animation (*.gif);;MP4 video (*.mp4)"

    def define(self) -> None:
        self.add(open_result("RESULT", "Result"), _ANY_LAYER)
        self.add(
            QgsProcessingParameterString("VARIABLE", "Variable", optional=True),
            "Its table in the result, such as biomass, catch or effort.",
        )
        self.add(QgsProcessingParameterString("GROUP", "Group or fleet", optional=True))
        self.add(file_output("Animation", self.FORMATS))
