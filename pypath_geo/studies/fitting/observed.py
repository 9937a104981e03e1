"""The observations of a fit, with the drivers that come with them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import sparse

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.geometry.vectors import source_name
from pypath_geo.scenario.plan.driving.drivers import APPLIED
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.fitting.objectives import OBJECTIVES
from pypath_geo.studies.observations.subject import Subject
from pypath_geo.studies.observations.table import Part, joined, read_part
from pypath_geo.studies.schema import FitStudy, Survey, TimeSeries


@dataclass(frozen=True)
class Observations:
    """`place` in the table is a row of `places`, or -1 for the whole map. `month` is NaN for a year."""

    table: pd.DataFrame
    places: sparse.csr_array | None  # [place, cell] shares
    drivers: dict[str, Any]  # the scenario keys that apply the driver series among them, if it needs any


def read_observations(study: FitStudy, plan: Plan, problems: list[str]) -> Observations:
    """What is wrong with them is added to `problems`."""
    cells, calendar = None if plan.grid is None else plan.grid.cells, plan.calendar
    subject = Subject(plan.names.groups, plan.names.fleets, cells, calendar.start, calendar.last_year, True)
    known, drivers, parts = len(problems), dict[str, Any](), list[Part]()
    for key in "time_series", "surveys":
        for position, given in enumerate(getattr(study, key), 1):
            try:
                given = _with_path(given, plan)
                part = read_part(given, subject)
                _add_drivers(part, given.path, plan, drivers)
                parts.append(_without_zeros(part, source_name(given.path), study.objective))
            except InputError as error:
                problems.append(f"{key}[{position}]: {error}")
    table, places = joined(parts)
    table["held_out"] = table["year"].isin(study.held_out)
    if len(problems) == known:
        if table.empty:
            problems.append("there is nothing to fit to. Give time_series or surveys of biomass or catch.")
        elif table["held_out"].all():
            problems.append("held_out leaves no observation to fit to. Hold out fewer years.")
        elif study.held_out and not table["held_out"].any():
            problems.append(f"held_out: nothing was observed in {listing(study.held_out)}. Name other years.")
    return Observations(table, places, drivers)


def _with_path(given: TimeSeries | Survey, plan: Plan) -> TimeSeries | Survey:
    model = plan.settings.model.path
    if given.path is None and not (isinstance(model, Path) and model.suffix.lower() in SUFFIXES):
        raise InputError("only an EwE model file holds time series of its own. Give a `path`.")
    return given.model_copy(update={"path": model}) if given.path is None else given


def _add_drivers(part: Part, source: object, plan: Plan, drivers: dict[str, Any]) -> None:
    """As in EwE, the drivers that come with the observations apply, unless the scenario has its own."""
    if part.other_kinds & set(APPLIED) and not any("drivers" in one.keys for one in plan.sources):
        if drivers or not isinstance(source, Path):
            warn(f"{source_name(source)}: its effort and forcing are not applied. Name them in `drivers`.")
        else:
            drivers["drivers"] = {"path": source, "dataset": part.dataset}


def _without_zeros(part: Part, source: str, objective: str) -> Part:
    if OBJECTIVES[objective].takes_zeros or not (zeros := part.table["value"] == 0).any():
        return part
    warn(
        f"{source}: left out {zeros.sum()} values of 0, which the objective {objective} cannot "
        'use. That biases the fit upwards; objective = "nrmse" uses them.'
    )
    return part._replace(table=part.table[~zeros])
