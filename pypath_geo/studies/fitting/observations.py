"""All that a fit is compared with, as one checked table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.formats.ewe.time_series import read_time_series
from pypath_geo.geometry.vectors import source_name
from pypath_geo.scenario.plan.drivers import APPLIED
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.fitting.objectives import OBJECTIVES
from pypath_geo.studies.fitting.surveys import read_survey
from pypath_geo.studies.schema import FitStudy, Survey, TimeSeries

_FITTED = ("biomass", "relative_biomass", "catch", "relative_catch", "fishing_mortality")
_NOT_FITTED = ("total_mortality", "mean_weight", "landings", "discards")
_COLUMNS = ["series", "kind", "group", "year", "month", "value", "weight", "relative", "place"]


@dataclass(frozen=True)
class Observations:
    """`place` in the table is a row of `places`, or -1 for the whole map. `month` is NaN for a year."""

    table: pd.DataFrame
    places: sparse.csr_array | None  # [place, cell] shares
    drivers: dict[str, Any]  # the scenario keys that apply the driver series among them, if it needs any


def read_observations(study: FitStudy, plan: Plan, problems: list[str]) -> Observations:
    """What is wrong with them is added to `problems`."""
    tables: list[pd.DataFrame] = []
    places: list[sparse.csr_array] = []
    known, drivers = len(problems), dict[str, Any]()
    sources: dict[str, Sequence[TimeSeries | Survey]] = {
        "time_series": study.time_series,
        "surveys": study.surveys,
    }
    for key, entries in sources.items():
        for position, given in enumerate(entries, 1):
            source = source_name(plan.settings.model.path if given.path is None else given.path)
            try:
                if isinstance(given, TimeSeries):
                    table = _time_series(given, plan, drivers).assign(place=-1)
                else:
                    table, shares = read_survey(given, plan)
                    table["place"] = np.arange(len(table)) + sum(earlier.shape[0] for earlier in places)
                    places.append(shares)
                table = _usable(table[_COLUMNS], source, study, plan)
                # Each series has its own scale, so two of one name must stay apart.
                taken = table["series"].isin({name for earlier in tables for name in earlier["series"]})
                tables.append(
                    table.assign(
                        series=table["series"].mask(taken, table["series"] + f" ({len(tables) + 1})")
                    )
                )
            except InputError as error:
                problems.append(f"{key}[{position}]: {error}")
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)
    table["held_out"] = table["year"].isin(study.held_out)
    if len(problems) == known:
        if table.empty:
            problems.append("there is nothing to fit to. Give time_series or surveys of biomass or catch.")
        elif table["held_out"].all():
            problems.append("held_out leaves no observation to fit to. Hold out fewer years.")
        elif study.held_out and not table["held_out"].any():
            problems.append(f"held_out: nothing was observed in {listing(study.held_out)}. Name other years.")
    return Observations(table, sparse.vstack(places, format="csr") if places else None, drivers)


def _source(given: TimeSeries, plan: Plan) -> Path | pd.DataFrame:
    source = plan.settings.model.path if given.path is None else given.path
    if given.path is None and not (isinstance(source, Path) and source.suffix.lower() in SUFFIXES):
        raise InputError("only an EwE model file holds time series of its own. Give a `path`.")
    if not isinstance(source, Path | pd.DataFrame):
        raise InputError("path should name a file on this computer, or be a DataFrame.")
    return source


def _time_series(given: TimeSeries, plan: Plan, drivers: dict[str, Any]) -> pd.DataFrame:
    """As in EwE, the drivers that come with the observations apply, unless the scenario has its own."""
    source = _source(given, plan)
    table = _dataset(read_time_series(source, plan.web), given.dataset, source_name(source))
    if table["kind"].isin(APPLIED).any() and not any("drivers" in one.keys for one in plan.sources):
        if drivers or not isinstance(source, Path):
            warn(f"{source_name(source)}: its effort and forcing are not applied. Name them in `drivers`.")
        else:
            drivers["drivers"] = {"path": source, "dataset": table["dataset"].iloc[0]}
    if len(others := table["kind"][table["kind"].isin(_NOT_FITTED)].unique()):
        warn(f"{source_name(source)}: series of these kinds are not fitted: {listing(others)}.")
    table = table[table["kind"].isin(_FITTED)]
    for name in table["group"][~table["group"].isin(plan.names.groups)]:
        raise InputError(
            f'{source_name(source)}: the model has no group "{name}". {suggestion(name, plan.names.groups)}'
        )
    # One name may cover several groups or kinds in a plain table.
    shared = table.groupby("series")[["group", "kind"]].transform("nunique").max(axis=1) > 1
    return table.assign(
        series=table["series"].mask(shared, table["series"] + ": " + table["group"] + " " + table["kind"]),
        relative=table["kind"].str.startswith("relative_"),
        kind=table["kind"].str.removeprefix("relative_"),
        month=table["month"].astype(float),
    )


def _dataset(table: pd.DataFrame, wanted: int | str | None, source: str) -> pd.DataFrame:
    names = table["dataset"].unique().tolist()
    if wanted is None and len(names) <= 1:
        return table
    for number, name in enumerate(names, 1):
        if str(wanted).strip().casefold() in (str(number), name.casefold()):
            return table[table["dataset"] == name]
    problem = "has several datasets" if wanted is None else f'has no dataset "{wanted}"'
    raise InputError(f"{source} {problem}. Set `dataset` to a name, or a number from 1: {listing(names)}.")


def _usable(table: pd.DataFrame, source: str, study: FitStudy, plan: Plan) -> pd.DataFrame:
    first, last = plan.calendar.start, plan.calendar.last_year
    for column in "weight", "value":
        if len(names := table["series"][table[column] < 0].unique()):
            raise InputError(f"{source}: {listing(names)} has a negative {column}. Correct it.")
    table = table[table["weight"] > 0]
    if len(outside := table[~table["year"].between(first, last)]):
        early, late = int(table["year"].min()), int(table["year"].max())
        raise InputError(
            f"{source}: {listing(outside['series'].unique())} has values in "
            f"{listing(map(int, sorted(set(outside['year']))))}, outside the run's years {first} to {last}. "
            f"Remove them, or in the scenario's [time] set start = {early} and years = {late - early + 1}."
        )
    if not OBJECTIVES[study.objective].takes_zeros and (zeros := table["value"] == 0).any():
        warn(
            f"{source}: left out {zeros.sum()} values of 0, which the objective {study.objective} cannot "
            'use. That biases the fit upwards; objective = "nrmse" uses them.'
        )
        table = table[~zeros]
    return table.astype({"year": int})
