"""Running a scenario file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterFile, QgsSettings

from ..engine import commands
from .base import RUN, Algorithm, Outputs, geopackage_output, tick_box, whole_number
from .form import LAST_SCENARIO, Form
from .loading import as_result


def run_scenario(scenario: Path, output: Path, form: Form, **options: object) -> Outputs:
    form.work(["run", scenario, *commands.options({"output": output, **options})])
    QgsSettings().setValue(LAST_SCENARIO, str(scenario))
    as_result(output, form.context)
    return {"OUTPUT": str(output)}


class RunScenario(Algorithm):
    """Runs a scenario's .toml file, and opens the result as an animated map.

    <i>Run Ecospace</i> and <i>Import EwE model</i> both write such a file. In a text editor you can add what
    their forms lack: changing temperatures, currents, migration, prices, several closures and more.
    """

    key, title, section = "run", "Run scenario file", RUN

    def define(self) -> None:
        scenario = QgsProcessingParameterFile("SCENARIO", "Scenario file", fileFilter="Scenarios (*.toml)")
        scenario.setGuiDefaultValueOverride(QgsSettings().value(LAST_SCENARIO, "", type=str))
        self.add(scenario)
        self.add(
            tick_box("RESUME", "Go on with an interrupted run"),
            "Choose the same result file as before.",
            advanced=True,
        )
        self.add(whole_number("THREADS", "Cores to use", minValue=1), "The default is all.", advanced=True)
        self.add(geopackage_output("Result"))

    def execute(self, form: Form) -> Outputs:
        options = {"resume": form.value("Boolean", "RESUME"), "threads": form.whole_number("THREADS")}
        return run_scenario(form.file("SCENARIO"), form.output(), form, **options)
