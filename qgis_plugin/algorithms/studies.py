"""Studies, which run one scenario many times."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ..engine import commands
from .base import STUDIES, file_output, geopackage_output, number, open_result, tick_box, whole_number
from .command import Command, listed
from .form import Form
from .scenario_file import to_toml

_CSV = "CSV files (*.csv)"
_PARAMETERS = {
    "Vulnerability of each group's prey": "groups.{}.prey_vulnerability",
    "Dispersal of each group (km/year)": "groups.{}.dispersal",
    "Search rate of each group (× Ecopath)": "groups.{}.search_rate",
    "Other mortality of each group (× Ecopath)": "groups.{}.other_mortality",
    "Effort of each fleet (× the scenario's)": "fleets.{}.effort_multiplier",
}


class Study(Command):
    """It takes a study file. Given a result or a scenario, it writes one from the fields of `keys`."""

    section = STUDIES
    options: tuple[str, ...] = ("WORKERS", "RESUME")  # the fields that hold with a study file too

    def define_keys(self) -> None:
        raise NotImplementedError

    def keys(self, values: dict[str, Any]) -> dict[str, Any]:
        return {}

    def define(self) -> None:
        self.add(open_result("RESULT", "The run to study", optional=True), "Any layer of its result.")
        label, files = "Or else a study file or a scenario", "Studies and scenarios (*.toml *.gpkg)"
        self.add(QgsProcessingParameterFile("STUDY", label, optional=True, fileFilter=files))
        self.define_keys()
        self.add(whole_number("WORKERS", "Processes to use", minValue=1), "The default is one a core.", True)
        self.add(tick_box("RESUME", "Go on with an interrupted study"), "Choose the same output.", True)

    def command_line(self, values: dict[str, Any], form: Form) -> list[object]:
        study = values["RESULT"] or values["STUDY"]
        if study is None or (values["RESULT"] and values["STUDY"]):
            raise QgsProcessingException("Choose either the run to study or a file.")
        if _is_study(study):
            for name in values.keys() - {"STUDY", "OUTPUT", *self.options}:
                if values[name] is not None:
                    label = self.parameterDefinition(name).description()
                    raise QgsProcessingException(f'{study.name} has its own settings. Leave "{label}" empty.')
        else:
            keys, study = (
                {"scenario": study, **self.keys(values)},
                values["OUTPUT"].with_suffix(".study.toml"),
            )
            study.write_bytes(to_toml(keys, study.parent).encode("utf-8"))
            form.feedback.pushInfo(f"These settings are saved as {study}, where you can add more.")
        options = {name.lower().replace("_", "-"): values[name] for name in self.options}
        return [self.key, study, *commands.options(options)]

    def add_parameters(self) -> None:
        self.add(QgsProcessingParameterEnum("PARAMETER", "What to vary", list(_PARAMETERS), optional=True))
        self.add(QgsProcessingParameterString("NAMES", "Only of these, as in Cod; Sprat", optional=True))
        self.add(number("LOWEST", "Its lowest value"), "For vulnerabilities, such as 1.1.")
        self.add(number("HIGHEST", "Its highest value"), "For vulnerabilities, such as 20.")


def _is_study(path: Path) -> bool:
    """Only a study names a scenario. The zero bytes are those of UTF-16."""
    text = path.read_bytes().replace(b"\0", b"") if path.suffix.lower() == ".toml" else b""
    return re.search(rb"""(?im)^[^\w#\n]*scenario["']?\s*=""", text) is not None


def _parameters(values: dict[str, Any]) -> list[dict[str, Any]]:
    bounds = [values["LOWEST"], values["HIGHEST"]]
    if values["PARAMETER"] is None or None in bounds:
        raise QgsProcessingException("Choose what to vary, and give its lowest and highest value.")
    names = [f'"{name}"' for name in listed(values["NAMES"])]
    keys = [_PARAMETERS[values["PARAMETER"]].format(name) for name in names or ["*"]]
    return [{"key": keys, "each": True, "bounds": bounds}]


class Converge(Study):
    """Runs a scenario again on <b>finer cells</b> or with <b>shorter time steps</b>, and says how far the
    totals and the effect of its closures move. With neither ticked, it finds how many packets are enough.

    Finer cells take as long as some twenty runs, or forty with closures. The log ends with the verdict, and
    the table has the figures.
    """

    key, title = "converge", "Check convergence"
    options = (*Study.options, "SPACE", "TIME", "REFINEMENTS", "TOLERANCE", "EFFECT_TOLERANCE", "SEEDS")

    def define_keys(self) -> None:
        for box in tick_box("SPACE", "Try finer cells"), tick_box("TIME", "Try shorter time steps"):
            box.setGuiDefaultValueOverride(True)
            self.add(box)
        for field, usual in (
            (whole_number("REFINEMENTS", "The most halvings", minValue=1), "2 for cells, and 6 for steps"),
            (number("TOLERANCE", "Change in the totals to accept", minValue=0), "0.02, or 0.01 for packets"),
            (
                number("EFFECT_TOLERANCE", "Change in the closures' effect to accept", minValue=0),
                "0.15 of it",
            ),
            (whole_number("SEEDS", "Runs of each, where there is chance", minValue=2), "3"),
        ):
            self.add(field, f"The default is {usual}.", advanced=True)
        self.add(file_output("Table", _CSV))


class Fit(Study):
    """Looks for the parameters that best match observed time series, and writes a scenario that has them.
    <i>Run Ecospace</i> and <i>Run scenario file</i> take that scenario. A log and plots go beside it.

    Choose a run and fill in the fields, or choose a <b>study file</b>, which can also hold surveys, several
    kinds of parameter, and years that are held out.
    """

    key, title = "fit", "Fit to observations"

    def define_keys(self) -> None:
        self.add(
            QgsProcessingParameterFile("TIME_SERIES", "Observed time series", optional=True),
            "A CSV file or an EwE file. The default is the series that the run's EwE file holds.",
        )
        self.add_parameters()
        self.add(whole_number("RUNS", "The most runs to try", minValue=2))
        self.add(file_output("Fitted scenario", "Scenarios (*.toml)"))

    def keys(self, values: dict[str, Any]) -> dict[str, Any]:
        series = {"path": values["TIME_SERIES"]} if values["TIME_SERIES"] else {"dataset": 1}
        return {"runs": values["RUNS"], "time_series": series, "parameters": _parameters(values)}


class Ensemble(Study):
    """Shows how sure an outcome is. It repeats a run in food webs whose biomass, P/B and Q/B are drawn at
    random around the model's, and maps the mean, the range and the chance of a decline.

    With a <b>baseline</b>, each draw is compared with the baseline in the same food web. A <b>study file</b>
    can also hold sweeps, alternative closures and a pedigree.
    """

    key, title = "ensemble", "Run ensemble"

    def define_keys(self) -> None:
        self.add(open_result("BASELINE", "Its baseline", optional=True), "Any layer of its result.")
        self.add(whole_number("DRAWS", "Food webs to draw, if not 20", minValue=1))
        self.add(number("SPREAD", "How far inputs may be off, if not 15 (%)", minValue=0, maxValue=100))
        self.add(geopackage_output("Ensemble"))

    def keys(self, values: dict[str, Any]) -> dict[str, Any]:
        spread = 15 if values["SPREAD"] is None else values["SPREAD"]
        draws = {"count": values["DRAWS"] or 20, "spread": spread / 100}
        return {"baseline": values["BASELINE"], "draws": draws}


class Sensitivity(Study):
    """Finds which parameters matter most to each group's biomass and catch. In the table, a large
    <code>mu_star</code> marks a parameter that matters. The log names the strongest.

    Choose a run and fill in the fields, or choose a <b>study file</b>, which can also hold several kinds of
    parameter and ask for Sobol indices.
    """

    key, title = "sensitivity", "Analyse sensitivity"

    def define_keys(self) -> None:
        self.add_parameters()
        self.add(whole_number("SAMPLES", "Samples, if not 20", minValue=2), "Each takes a run a parameter.")
        self.add(file_output("Table", _CSV))

    def keys(self, values: dict[str, Any]) -> dict[str, Any]:
        return {"samples": values["SAMPLES"], "parameters": _parameters(values)}
