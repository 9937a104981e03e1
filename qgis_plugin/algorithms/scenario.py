"""Running a scenario file."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile, QgsSettings

from .base import RUN, Outputs, geopackage_output, tick_box, whole_number
from .command import Command
from .form import LAST_SCENARIO, Form


class RunScenario(Command):
    """Runs a scenario's .toml file, and opens the result as an animated map.

    <i>Run Ecospace</i> and <i>Import EwE model</i> both write such a file. In a text editor you can add what
    their forms lack: currents, migration, prices, several closures and more.
    """

    key, title, section = "run", "Run scenario file", RUN
    arguments = ("SCENARIO",)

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
        QgsSettings().setValue(LAST_SCENARIO, str(form.file("SCENARIO")))
        return super().execute(form)
