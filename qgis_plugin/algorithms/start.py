"""Setting up the engine, and the sample study."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsSettings,
)

from ..about import VERSION
from ..engine import location
from ..engine.install import install
from .base import START, Algorithm, Outputs
from .form import LAST_MODEL, Form
from .loading import load_result


def sample_results(folder: Path) -> list[Path]:
    return [folder / "baseline-result.gpkg", folder / "reserve-result.gpkg"]


class SetUp(Algorithm):
    """The model runs in a separate program, the <b>engine</b>. Press Run to install it, or to repair or
    update it. It goes into a folder of your QGIS profile, needs no administrator, and changes nothing in
    QGIS's own Python.

    Its libraries come from the internet and take about 1 GB of disk. If this computer has no Python 3.11 to
    3.14, one is fetched too. The engine is then compiled, so that your first run need not wait.

    If you have installed pypath-geo yourself, choose that program instead, and nothing is installed.
    """

    key, title, section = "setup", "Set up the engine", START

    def define(self) -> None:
        self.add(
            QgsProcessingParameterFile(
                "PROGRAM",
                "Use this engine instead of installing one",
                optional=True,
                fileFilter="All files (*)",
            ),
            "The pypath-geo program, or the Python that it is installed in.",
        )
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine in use"))

    def execute(self, form: Form) -> Outputs:
        if form.text("PROGRAM"):
            program = str(form.file("PROGRAM"))
            location.checked_command(program, form.feedback)
            QgsSettings().setValue(location.SETTING, program)
        else:
            program = install(form.feedback)
            QgsSettings().remove(location.SETTING)
        form.feedback.pushInfo(f"The engine, version {VERSION}, is ready.")
        return {"ENGINE": program}


class OpenSample(Algorithm):
    """Copies an illustrative study of the Baltic Sea into a folder, runs it with and without a reserve, and
    opens both results. A folder that holds the results already is only opened.

    Its food web and layers are there to try the other tools on.
    """

    key, title, section = "demo", "Open the sample study", START

    def define(self) -> None:
        self.add(QgsProcessingParameterFolderDestination("FOLDER", "Folder for the study"))

    def execute(self, form: Form) -> Outputs:
        folder = Path(form.value("FileOutput", "FOLDER")).absolute()
        if not all(path.exists() for path in sample_results(folder)):
            form.work(["demo", form.empty_folder("FOLDER")])
        for path in sample_results(folder):
            load_result(path, form.context)
        if not QgsSettings().value(LAST_MODEL):
            QgsSettings().setValue(LAST_MODEL, str(folder / "foodweb" / "model.csv"))
        return {"FOLDER": str(folder)}
