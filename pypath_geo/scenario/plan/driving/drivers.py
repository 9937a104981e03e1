"""EwE's driver time series as effort and forcing."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.engine.inputs import Forcing, Model
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.formats.ewe.time_series import time_series_by_names
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.forcing import DriverSettings
from pypath_geo.scenario.keys.names import Names, known_name
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.plan.driving.forcing import require_meaning
from pypath_geo.scenario.plan.time_series import Calendar

# A catch overrides a fishing mortality, so it comes later.
_FORCED: dict[str, Any] = {
    "forced_biomass": "biomass",
    "forced_fishing_mortality": "fishing_mortality",
    "forced_catch": "catch",
}
APPLIED = ("effort", *_FORCED)
_LASTING = ("effort", "forced_fishing_mortality")
_NOT_APPLIED = ("forcing", "forced_total_mortality", "discard_share", "discard_mortality", "catchability")


def with_drivers(
    model: Model,
    populations: Sequence[PopulationPlan],
    settings: Settings,
    names: Names,
    calendar: Calendar,
    cache: Cache,
    problems: Problems,
) -> Model:
    given = settings.drivers
    stated = [source.keys["drivers"] for source in problems.sources if "drivers" in source.keys]
    if not stated or stated[-1] == {"path": None} or not given.enabled:
        return model
    rows = _chosen(given, names, cache, problems)
    left = rows["kind"].isin(_NOT_APPLIED) | rows["kind"].str.contains("price|cost")
    if left.any():
        problems.warn(
            f"these series are of kinds that are not applied: {listing(rows['series'][left].unique())}."
        )
    driving = cache.call(
        _monthly, rows, calendar.start, calendar.months, given.last_year or calendar.start + calendar.months
    )
    if not driving:
        problems.warn(f"it has no effect, because no series is of the kinds {listing(APPLIED)}.")
        return model
    _check_years(rows, calendar, problems)

    fleets, forcings = list(model.fleets), []
    for (kind, group, fleet), values in driving.items():
        if kind == "effort":
            for f in [names.fleet(fleet)] if fleet else range(len(fleets)):
                if fleets[f].investment:
                    problems.warn(f"effort_dynamics replaces the effort series of {fleets[f].name}.")
                    continue
                scale = calendar.by_year(
                    settings.fleets.get(fleets[f].name, FleetSettings()).effort_multiplier
                )
                effort = np.where(np.isnan(values), fleets[f].effort, scale * values)
                fleets[f] = replace(fleets[f], effort=effort)
        else:
            forcings.append(Forcing(_FORCED[kind], "rescale", names.group(group), values, driver=True))
    _warn_of_own_effort(model, driving, names, problems)
    if model.match_ewe and model.space:
        _warn_of_series_that_ecospace_ignores(forcings, model.space.predict_effort, names)
    for forcing in forcings:
        require_meaning(model, populations, forcing)
    return replace(model, fleets=tuple(fleets), forcings=tuple(forcings))


def _chosen(given: DriverSettings, names: Names, cache: Cache, problems: Problems) -> pd.DataFrame:
    # A variant may have put an edited web in place of the model's file.
    models = [source.keys.get("model", {}).get("path") for source in reversed(problems.sources)]
    path = given.path
    if path is None:
        path = next((one for one in models if isinstance(one, Path) and one.suffix.lower() in SUFFIXES), None)
    if not isinstance(path, Path):
        raise InputError('name the time series: set drivers.path = "..." to a CSV file or an EwE model file.')
    # By names, so that a variant with an edited web does not need the file again.
    table = cache.call(time_series_by_names, path, names.groups, names.fleets)
    datasets = list(table["dataset"].unique())
    if not datasets:
        raise InputError(f"{path} holds no time series. Name another file, or remove [drivers].")
    if isinstance(given.dataset, str) or str(given.dataset) in datasets:
        name = known_name(str(given.dataset), datasets, f"dataset in {path.name} named")
    elif given.dataset in range(1, len(datasets) + 1) or (given.dataset is None and len(datasets) == 1):
        name = datasets[(given.dataset or 1) - 1]
    else:
        raise InputError(
            f"set drivers.dataset to a number from 1 to {len(datasets)}, or to one of the names in "
            f"{path.name}: {listing(datasets, 30)}."
        )
    return cache.call(_dataset, table, name)


def _dataset(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[table["dataset"] == name]


def _monthly(
    rows: pd.DataFrame, start: int, months: int, last_year: int
) -> dict[tuple[str, str, str], Floats]:
    """By kind, group and fleet, with NaN where there is no value."""
    found = {}
    run = 12 * start + np.arange(months)
    for kind in APPLIED:
        # All fleets, which has no name, sorts before those that have series of their own.
        for (group, fleet), own in rows[rows["kind"] == kind].groupby(["group", "fleet"]):
            dated = _by_month(own)
            wanted = np.minimum(run, max(dated)) if kind in _LASTING else run
            values = np.array([dated.get(month, np.nan) for month in wanted.tolist()])
            found[kind, str(group), str(fleet)] = np.where(run // 12 <= last_year, values, np.nan)
    return found


def _by_month(rows: pd.DataFrame) -> dict[int, float]:
    dated: dict[int, float] = {}
    for name, year, month, value in rows[["series", "year", "month", "value"]].to_numpy():
        if value < 0:
            raise InputError(
                f'the series "{name}" is {value:g} in {year}. Make it 0 or more, or leave it out.'
            )
        for number in range(12) if pd.isna(month) else [month - 1]:
            if dated.get(12 * year + number, value) != value:
                names = listing(rows["series"].unique())
                warn(f"The drivers give one quantity two values at a time, and the later is used: {names}.")
            dated[12 * year + number] = value
    return dated


def _check_years(rows: pd.DataFrame, calendar: Calendar, problems: Problems) -> None:
    years = rows["year"][rows["kind"].isin(APPLIED)]
    first = int(rows["year"].min())
    if years.min() > calendar.last_year or years.max() < calendar.start:
        raise InputError(
            f"the series cover {years.min()} to {years.max()}, and the run {calendar}. "
            f"Set time.start = {first}."
        )
    stated = any(
        "start" in source.keys.get("time", {}) for source in problems.sources[1:] if not source.stored
    )
    if first != calendar.start and not stated:
        problems.warn(
            f"the series start in {first} and the run in {calendar.start}, and they are matched by calendar "
            f"year. Set time.start = {first} to run from their start, or to {calendar.start} to keep this."
        )


def _warn_of_series_that_ecospace_ignores(
    forcings: list[Forcing], predict_effort: bool, names: Names
) -> None:
    ignored = [
        f"the {one.variable.replace('_', ' ')} of {names.groups[one.group]}"
        for one in forcings
        if predict_effort or one.variable != "fishing_mortality"
    ]
    if ignored:
        applied = "effort" if predict_effort else "effort and fishing mortality"
        warn(
            f"The drivers force {listing(ignored, 6)}. EwE's Ecospace would apply only their {applied} "
            "series, so this run differs from EwE's. To match it, use a dataset without the others."
        )


def _warn_of_own_effort(
    model: Model, driving: dict[tuple[str, str, str], Floats], names: Names, problems: Problems
) -> None:
    """A change of effort after the series' end would otherwise be lost without a word."""
    lasting = [key for key, values in driving.items() if key[0] in _LASTING and not np.isnan(values[-1])]
    for fleet in model.fleets:
        own = [one.keys.get("fleets", {}).get(fleet.name, {}) for one in problems.sources if not one.stored]
        overridden = [
            group or "all its catch"
            for _, group, name in lasting
            if (fleet.catch[names.group(group)] if group else name in ("", fleet.name))
        ]
        if overridden and any("effort" in keys for keys in own):
            problems.warn(
                f"the series override the effort stated for {fleet.name} to the end of the run, for "
                f"{listing(overridden)}. Set drivers.last_year to hand over to it."
            )
