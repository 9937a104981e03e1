"""The form that writes a scenario and runs it."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProject,
)

from ...forms.parameters import FromModel
from ...main_thread import in_main_thread
from ..base import (
    MODEL_ENDINGS,
    POINTS,
    POLYGONS,
    RUN,
    Algorithm,
    Outputs,
    geopackage_output,
    months,
    number,
    open_result,
    tick_box,
    whole_number,
)
from ..form import Form
from ..models import add_stored_scenario
from . import memory
from .running import run_keys
from .settings import EVERY, MODES, settings_of


class RunEcospace(Algorithm):
    """Runs a food web on a grid, and opens the result as an animated map.

    <b>Start from a result</b> or a scenario file to change one thing about it. Empty fields keep its
    settings.

    Or start from a <b>model</b> and <b>cells</b>. Any polygons that do not overlap will do, and so will a
    selection. An EwE file needs no cells: it runs its Ecospace scenario on the map that it stores. To keep
    its vulnerabilities on your own cells, choose its <b>Ecosim scenario</b>.

    Under <b>Groups</b>, say how fast each group spreads, and which depths and habitats it prefers. Under
    <b>Responses</b>, give it a curve for temperature, salinity or any other layer. Under <b>Fleets</b>,
    change fishing effort.

    <b>Closures</b> are any polygons: draw them in a scratch layer. To see their effect, start from the result
    without them, and then use <i>Compare results</i>.

    The settings are saved beside the result, as <code>NAME.scenario.toml</code>. <i>Run scenario file</i> and
    the command line repeat the run from it.
    """

    key, title, section = "ecospace", "Run Ecospace", RUN
    writes_keys = True

    def define(self) -> None:
        self.add(
            QgsProcessingParameterString("NAME", "Name of this run", optional=True),
            "For maps and reports. The default is the result file's name.",
        )
        self.add(open_result("BASE", "Start from a result", optional=True), "Any of its layers.")
        self.add_model("Or else a food-web model or scenario file", f"{MODEL_ENDINGS} *.toml *.gpkg", True)
        add_stored_scenario(self, advanced=True)
        self.add(QgsProcessingParameterFeatureSource("CELLS", "Cells", [POLYGONS], optional=True))
        self.add(QgsProcessingParameterFeatureSource("CLOSURES", "Closures", [POLYGONS], optional=True))
        self.add(
            whole_number("CLOSED_FROM", "Closed from year", minValue=1), "The default is from the start."
        )
        self.add(whole_number("YEARS", "Years, if not the scenario's or 20", minValue=1))
        self.add(whole_number("START", "First year, if not the scenario's or the model's", minValue=1))
        self._define_places()
        self.add(FromModel("GROUPS", "Groups: dispersal, depths, habitats"))
        self.add(FromModel("RESPONSES", "Responses: to temperature, salinity or any layer"))
        self.add(FromModel("FLEETS", "Fleets: effort and costs"))
        self.add(tick_box("INDICATORS", "Map ecological indicators"), "Such as diversity and trophic levels.")
        self._define_details()
        self.add(geopackage_output("Result"))
        self.addOutput(QgsProcessingOutputFile("SCENARIO", "Scenario file"))
        memory.recall(self, QgsProject.instance())

    def _define_places(self) -> None:
        def columns(name: str, label: str, several: bool) -> Any:
            numeric = QgsProcessingParameterField.DataType.Numeric
            return QgsProcessingParameterField(name, label, None, "CELLS", numeric, several, optional=True)

        self.add(columns("DEPTH_FIELD", "Depth: a field of the cells", several=False))
        self.add(QgsProcessingParameterRasterLayer("DEPTH", "Or a depth raster", optional=True))
        self.add(tick_box("ELEVATION", "Depth is negative under water (elevation)"))
        self.add(
            QgsProcessingParameterMultipleLayers(
                "HABITATS", "Habitats: layers", QgsProcessing.SourceType.TypeMapLayer, optional=True
            ),
            "One layer for each habitat: its polygons, or a raster of its share from 0 to 1.",
        )
        self.add(
            columns("HABITAT_FIELDS", "Habitats: fields of the cells", several=True),
            "Each holds the share of the cell that a habitat covers, as Sample layer onto grid gives it.",
        )

    def _define_details(self) -> None:
        enum = QgsProcessingParameterEnum
        self.add(
            enum("MODE", "Multi-stanza groups", list(MODES), optional=True),
            "The default is every age in every cell, or the mode of the run that this starts from.",
            advanced=True,
        )
        self.add(
            number("MIXING_KM", "Mixing length (km)", minValue=0),
            "The cell size that the dispersal rates are meant for. The default is the size of the cells.",
            advanced=True,
        )
        self.add(
            QgsProcessingParameterFile("TRAITS", "Traits, for indicators", optional=True),
            "A CSV table. The default is the traits in the EwE file, or of the run that this starts from.",
            advanced=True,
        )
        for parameter in (
            months("CLOSED_MONTHS", "Closed only in these months"),
            QgsProcessingParameterFeatureSource("PORTS", "Ports, for sailing costs", [POINTS], optional=True),
            enum("EVERY", "A map for every", list(EVERY), optional=True),
            whole_number("SPIN_UP", "Years to settle before the start", minValue=0),
            whole_number("STEPS", "Time steps per month", minValue=1),
            tick_box("UNLIKE_EWE", "Do without the habits and omissions of EwE"),
            whole_number("PACKETS", "Packets per monthly cohort", minValue=1),
            whole_number("TRACKS", "Packets whose tracks are mapped", minValue=0),
            whole_number("SEED", "Random seed of packets", minValue=0),
        ):
            self.add(parameter, advanced=True)

    def execute(self, form: Form) -> Outputs:
        output, project = form.output(), form.context.project()
        outputs = run_keys(lambda: settings_of(form, output), output, form)
        if project is not None:
            in_main_thread(lambda: memory.remember(form.parameters, project))
        return outputs
