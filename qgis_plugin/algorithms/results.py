"""Opening, comparing and presenting results."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from ..engine import commands
from ..viewer.files import file_of
from .base import POLYGONS, RESULTS, Algorithm, Outputs, geopackage_output
from .form import Form
from .loading import as_result, load_result

_ANY_LAYER = "Any layer of the result, or its file."


def _result(name: str, label: str) -> Any:
    return QgsProcessingParameterVectorLayer(name, label, [POLYGONS])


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


class CompareResults(Algorithm):
    """Maps the change from a baseline to another run, in the model's units and in percent. Blue is more
    than in the baseline, and red is less. Runs on different grids are matched by area.

    The table <i>Summary</i> has the totals by group and fleet.
    """

    key, title, section = "compare", "Compare results", RESULTS

    def define(self) -> None:
        self.add(_result("BASE", "Baseline"), _ANY_LAYER)
        self.add(_result("OTHER", "Result to compare with it"), _ANY_LAYER)
        self.add(geopackage_output("Change"))

    def execute(self, form: Form) -> Outputs:
        output = form.output()
        results = form.result("BASE"), form.result("OTHER")
        if results[0] == results[1]:
            raise QgsProcessingException("Both choices are the same result. Choose two different ones.")
        form.require_not_input(output, results)
        form.work(["compare", *results, f"--output={output}"])
        as_result(output, form.context)
        return {"OUTPUT": str(output)}


class MakeReport(Algorithm):
    """Writes one web page with the findings, winners and losers, maps and charts. It works offline, prints
    well and can be sent by e-mail.

    One result gives a report on that run. With others, it is their baseline. <b>Regions</b>, such as
    management areas or countries, add figures for each.
    """

    key, title, section = "report", "Make report", RESULTS

    def define(self) -> None:
        self.add(_result("BASE", "Result, or baseline"), _ANY_LAYER)
        self.add(
            QgsProcessingParameterMultipleLayers(
                "OTHERS", "Results to compare with it", POLYGONS, optional=True
            )
        )
        self.add(QgsProcessingParameterFeatureSource("REGIONS", "Regions", [POLYGONS], optional=True))
        self.add(QgsProcessingParameterField("REGION_NAME", "Their names", None, "REGIONS", optional=True))
        self.add(QgsProcessingParameterFileDestination("OUTPUT", "Report", "HTML files (*.html)"))

    def execute(self, form: Form) -> Outputs:
        output = Path(form.value("FileOutput", "OUTPUT")).absolute()
        others = [file_of(layer) or layer.name() for layer in form.value("LayerList", "OTHERS")]
        results = dict.fromkeys([form.result("BASE"), *others])
        options = {
            "regions": form.own_file("REGIONS"),
            "region-name": form.text("REGION_NAME"),
            "output": output,
        }
        form.work(["report", *results, *commands.options(options)])
        return {"OUTPUT": str(output)}


class ExportAnimation(Algorithm):
    """Saves one map of a result as a GIF or MP4, with its legend, date and a fixed colour scale. The button
    in the results panel does this for the map on show.

    For frames with your own base map and styling, use the export in QGIS's Temporal Controller.
    """

    key, title, section = "animate", "Export animation", RESULTS
    FORMATS = "GIF animation (*.gif);;MP4 video (*.mp4)"

    def define(self) -> None:
        self.add(_result("RESULT", "Result"), _ANY_LAYER)
        self.add(
            QgsProcessingParameterString("VARIABLE", "Variable", optional=True),
            "Its table in the result, such as biomass, catch or effort.",
        )
        self.add(QgsProcessingParameterString("GROUP", "Group or fleet", optional=True))
        self.add(QgsProcessingParameterFileDestination("OUTPUT", "Animation", self.FORMATS))

    def execute(self, form: Form) -> Outputs:
        output = Path(form.value("FileOutput", "OUTPUT")).absolute()
        options = {"variable": form.text("VARIABLE"), "group": form.text("GROUP"), "output": output}
        form.work(["animate", form.result("RESULT"), *commands.options(options)])
        return {"OUTPUT": str(output)}
