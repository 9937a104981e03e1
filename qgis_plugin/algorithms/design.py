"""Searching for the best reserve."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterString,
)

from ..forms.parameters import FromModel
from ..forms.tables import EACH, TOGETHER, read_rows, typed_number
from .base import POLYGONS, Outputs, geopackage_output, months, number, whole_number
from .command import listed
from .form import Form
from .studies import Study

_AS_THEY_ARE = (
    "UNITS",
    "UNIT_KM",
    "FIRST_YEAR",
    "LOCKED_IN",
    "LOCKED_OUT",
    "COMPACTNESS",
    "RUNS",
    "LAST_YEARS",
)


class Design(Study):
    """Looks for the areas to close that do most for your aims, within a limit on their size. Every candidate
    is a run of the whole model, so spillover and displaced fishing count. It takes some hundreds of runs.

    Choose the baseline, say how much may be closed, and give some outcome a <b>weight</b>. Under <b>least
    shares</b>, say what must be kept, such as 0.95 of each fleet's income.

    The result maps the best design for each limit, what each unit is worth alone, and how often it is
    chosen. The <i>What if</i> panel offers the designs as proposals, and <i>Make report</i> shows the
    trade-off.
    """

    key, title = "design", "Design a reserve"

    def define_keys(self) -> None:
        def polygons(name: str, label: str) -> Any:
            return QgsProcessingParameterFeatureSource(name, label, [POLYGONS], optional=True)

        self.add(
            QgsProcessingParameterString(
                "AREA", "Area limits: shares of the sea, as in 0.05; 0.1", optional=True
            ),
            "The most to close. Several limits give a trade-off curve.",
        )
        self.add(FromModel("MAXIMISE", "Weights: what to gain"))
        self.add(FromModel("AT_LEAST", "Least shares: what to keep"))
        self.add(polygons("UNITS", "Units: polygons that can each be closed"), "They must not overlap.")
        self.add(number("UNIT_KM", "Or a unit size (km)", minValue=0), "The default gives about 200 units.")
        self.add(
            QgsProcessingParameterString("CLOSED_TO", "Closed to: fleets, as in A; B", optional=True),
            "The default is all fleets.",
        )
        self.add(whole_number("FIRST_YEAR", "First year closed", minValue=1), "The default is the run's.")
        self.add(polygons("LOCKED_IN", "Always closed"), "It counts towards the area limits.")
        self.add(polygons("LOCKED_OUT", "Never closed"))
        self.add(
            number("COMPACTNESS", "Compactness", minValue=0),
            "What a long border takes off the score. Try a fifth of the score that you expect.",
        )
        self.add(
            whole_number("RUNS", "Runs for each limit, if not 400", minValue=10),
            "Allow twice the number of units, or more.",
        )
        self.add(months("MONTHS", "Closed only in these months"), advanced=True)
        self.add(whole_number("LAST_YEARS", "Last years to score, if not 5", minValue=1), advanced=True)
        self.add(geopackage_output("Designs"))

    def execute(self, form: Form) -> Outputs:
        form.sources.folder = form.output().with_suffix(".inputs")  # the saved study names its copies
        return super().execute(form)

    def keys(self, values: dict[str, Any]) -> dict[str, Any]:
        limits = [typed_number(each) for each in re.split(r",?[;\s]+", values["AREA"] or "") if each]
        if not limits or any(isinstance(each, str) or not 0 < each <= 1 for each in limits):
            raise QgsProcessingException(
                'Give "Area limits" as shares of the sea, from 0 to 1: write 0.05; 0.1 for 5% and 10%.'
            )
        maximise, at_least = (_outcomes(values[name], name.lower()) for name in ("MAXIMISE", "AT_LEAST"))
        if not maximise:
            raise QgsProcessingException('Give some outcome a weight: press Edit… beside "Weights".')
        if values["UNITS"] and values["UNIT_KM"]:
            raise QgsProcessingException("Choose either units or a unit size, not both.")
        return {
            "name": None if values["OUTPUT"].stem == "OUTPUT" else values["OUTPUT"].stem,
            "area": tuple(limits),
            "fleets": tuple(listed(values["CLOSED_TO"])) or None,
            "months": values["MONTHS"] and tuple(sorted(month + 1 for month in values["MONTHS"])),
            **{name.lower(): values[name] for name in _AS_THEY_ARE},
            "maximise": maximise,
            "at_least": at_least,
        }


def _outcomes(text: str | None, kind: str) -> dict[str, Any]:
    """The table is by name and then by outcome, and a design file the other way round."""
    outcomes: dict[str, Any] = {}
    for name, row in read_rows(text, kind).items():
        for variable, value in row.items():
            if (name, variable) == (TOGETHER, "fleet_value"):
                outcomes["total_value"] = value
            else:
                outcomes.setdefault(variable, {})["*" if name == EACH else name] = value
    return outcomes
