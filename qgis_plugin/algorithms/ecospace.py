"""The form that writes a scenario and runs it."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..forms.parameters import FromModel
from .base import POINTS, POLYGONS, RUN, Algorithm, Outputs, geopackage_output, tick_box, whole_number
from .ecospace_settings import EVERY, MODES, settings_of
from .form import Form
from .models import add_stored_scenario
from .scenario import run_scenario
from .scenario_file import to_toml

_MONTHS = "January February March April May June July August September October November December"


class RunEcospace(Algorithm):
    """Runs a food web on a grid, and opens the result as an animated map.

    Only the <b>model</b> and the <b>cells</b> are needed. Any polygons that do not overlap will do as cells,
    and so will a selection. A stored Ecospace scenario brings its own map, or moves it onto your cells. With
    neither, the run is plain Ecosim, without a map. To keep an EwE file's vulnerabilities on your own cells,
    choose its <b>Ecosim scenario</b>.

    Choose <b>depth</b> and <b>habitats</b>, then press <i>Edit…</i> under <b>Groups</b> to say where each
    group lives and how fast it spreads. Under <b>Fleets</b>, change fishing effort.

    <b>Closures</b> are any polygons: draw them in a scratch layer. To see their effect, run once without
    and once with them, then use <i>Compare results</i>.

    The settings are saved beside the result, as <code>NAME.scenario.toml</code>. <i>Run scenario file</i>
    and the command line repeat the run from it.
    """

    key, title, section = "ecospace", "Run Ecospace", RUN

    def define(self) -> None:
        self.add(
            QgsProcessingParameterString("NAME", "Name of this run", optional=True),
            "For maps and reports. The default is the result file's name.",
        )
        self.add_model()
        add_stored_scenario(self, advanced=True)
        self.add(QgsProcessingParameterFeatureSource("CELLS", "Cells", [POLYGONS], optional=True))
        self.add(whole_number("YEARS", "Years, if not 20 or the stored scenario's", minValue=1))
        self.add(whole_number("START", "First year, if not the model's", minValue=1))
        self._define_places()
        self.add(FromModel("GROUPS", "Groups: dispersal, depths, habitats"))
        self.add(FromModel("FLEETS", "Fleets: fishing effort"))
        self.add(QgsProcessingParameterFeatureSource("CLOSURES", "Closures", [POLYGONS], optional=True))
        self.add(
            whole_number("CLOSED_FROM", "Closed from year", minValue=1), "The default is from the start."
        )
        self._define_details()
        self.add(geopackage_output("Result"))
        self.addOutput(QgsProcessingOutputFile("SCENARIO", "Scenario file"))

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
        for parameter in (
            QgsProcessingParameterEnum(
                "CLOSED_MONTHS", "Closed only in these months", _MONTHS.split(), True, optional=True
            ),
            QgsProcessingParameterFeatureSource("PORTS", "Ports, for sailing costs", [POINTS], optional=True),
            QgsProcessingParameterEnum("EVERY", "A map for every", list(EVERY), defaultValue=0),
            whole_number("SPIN_UP", "Years to settle before the start", minValue=0),
            QgsProcessingParameterEnum("MODE", "Multi-stanza groups", list(MODES.values()), defaultValue=0),
            whole_number("PACKETS", "Packets per monthly cohort", minValue=1),
            whole_number("TRACKS", "Packets whose tracks are mapped", minValue=0),
            whole_number("SEED", "Random seed of packets", 1, minValue=0),
        ):
            self.add(parameter, advanced=True)

    def execute(self, form: Form) -> Outputs:
        output = form.output()
        scenario = output.with_suffix(".scenario.toml")
        earlier = scenario.read_bytes() if scenario.exists() else None
        form.sources.folder = output.with_suffix(".inputs")
        try:
            settings = settings_of(form, output)
            inputs = [settings["grid"], *settings["closures"], *settings["layers"].values()]
            form.require_not_input(output, (each.get("path") for each in inputs))
            scenario.write_bytes(to_toml(settings, output.parent).encode("utf-8"))
            outputs = run_scenario(scenario, output, form)
        except BaseException as error:
            _take_back(scenario, earlier, form.sources.copies)
            if isinstance(error, QgsProcessingException):  # the user filled in a form, and that file is gone
                raise QgsProcessingException(str(error).replace(f"{scenario}: ", "")) from None
            raise
        return {**outputs, "SCENARIO": str(scenario)}


def _take_back(scenario: Path, earlier: bytes | None, copies: list[Path]) -> None:
    """Leave an earlier result with the scenario that made it."""
    with suppress(OSError):
        scenario.unlink() if earlier is None else scenario.write_bytes(earlier)
    with suppress(OSError):
        for copy in copies:
            copy.unlink()
        if copies:
            copies[0].parent.rmdir()
