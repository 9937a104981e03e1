"""EwE's driver time series as effort and forcing."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.engine.inputs import Fleet, Forcing, Model
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.formats.ewe.time_series import time_series_by_names
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys.settings import FleetSettings
from pypath_geo.scenario.plan.context import Context

# A catch overrides a fishing mortality, so it comes later.
_FORCED: dict[str, Any] = {
    "forced_biomass": "biomass",
    "forced_fishing_mortality": "fishing_mortality",
    "forced_catch": "catch",
}
APPLIED = ("effort", *_FORCED)
_LASTING = ("effort", "forced_fishing_mortality")
_NOT_APPLIED = ("forcing", "forced_total_mortality", "discard_share", "discard_mortality", "catchability")


def with_drivers(context: Context, model: Model) -> Model:
    given = context.settings.drivers
    stated = [source.keys["drivers"] for source in context.sources if "drivers" in source.keys]
    if not stated or stated[-1] == {"path": None} or not given.enabled:
        return model
    rows = _chosen(context)
    left = rows["kind"].isin(_NOT_APPLIED) | rows["kind"].str.contains("price|cost")
    if left.any():
        context.doubt(
            f"these series are of kinds that are not applied: {listing(rows['series'][left].unique())}."
        )
    series = context.memory.call(
        _monthly, rows, context.start, context.months, given.last_year or context.start + context.months
    )
    if not series:
        context.doubt(f"it has no effect, because no series is of the kinds {listing(APPLIED)}.")
        return model
    _check_years(context, rows)

    fleets, forcings = list(model.fleets), []
    for (kind, group, fleet), values in series.items():
        if kind == "effort":
            for f in [context.fleet(fleet)] if fleet else range(len(fleets)):
                fleets[f] = _driven(context, fleets[f], values)
        else:
            as_ecosim = model.match_ewe and model.space is None
            forcings.append(
                Forcing(_FORCED[kind], "rescale", context.group(group), values, steady=not as_ecosim)
            )
    _doubt_own_effort(context, model, series)
    return replace(model, fleets=tuple(fleets), forcings=tuple(forcings))


def _chosen(context: Context) -> pd.DataFrame:
    given = context.settings.drivers
    # A variant may have put an edited web in place of the model's file.
    models = [source.keys.get("model", {}).get("path") for source in reversed(context.sources)]
    path = given.path
    if path is None:
        path = next((one for one in models if isinstance(one, Path) and one.suffix.lower() in SUFFIXES), None)
    if not isinstance(path, Path):
        raise InputError('name the time series: set drivers.path = "..." to a CSV file or an EwE model file.')
    # By names, so that a variant with an edited web does not need the file again.
    table = context.memory.call(time_series_by_names, path, context.group_names, context.fleet_names)
    names = list(table["dataset"].unique())
    if not names:
        raise InputError(f"{path} holds no time series. Name another file, or remove [drivers].")
    if isinstance(given.dataset, str) or str(given.dataset) in names:
        name = context.name(str(given.dataset), names, f"dataset in {path.name} named")
    elif given.dataset in range(1, len(names) + 1) or (given.dataset is None and len(names) == 1):
        name = names[(given.dataset or 1) - 1]
    else:
        raise InputError(
            f"set drivers.dataset to a number from 1 to {len(names)}, or to one of the names in {path.name}: "
            f"{listing(names, 30)}."
        )
    return context.memory.call(_dataset, table, name)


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


def _check_years(context: Context, rows: pd.DataFrame) -> None:
    years, end = rows["year"][rows["kind"].isin(APPLIED)], context.start + context.settings.time.years - 1
    first = int(rows["year"].min())
    if years.min() > end or years.max() < context.start:
        raise InputError(
            f"the series cover {years.min()} to {years.max()}, and the run {context.start} to {end}. "
            f"Set time.start = {first}."
        )
    stated = any(
        "start" in source.keys.get("time", {}) for source in context.sources[1:] if not source.stored
    )
    if first != context.start and not stated:
        context.doubt(
            f"the series start in {first} and the run in {context.start}, and they are matched by calendar "
            f"year. Set time.start = {first} to run from their start, or to {context.start} to keep this."
        )


def _driven(context: Context, fleet: Fleet, values: Floats) -> Fleet:
    multiplier = context.settings.fleets.get(fleet.name, FleetSettings()).effort_multiplier
    return replace(fleet, effort=np.where(np.isnan(values), fleet.effort, multiplier * values))


def _doubt_own_effort(context: Context, model: Model, series: dict[tuple[str, str, str], Floats]) -> None:
    """A change of effort after the series' end would otherwise be lost without a word."""
    lasting = [key for key, values in series.items() if key[0] in _LASTING and not np.isnan(values[-1])]
    for fleet in model.fleets:
        own = [one.keys.get("fleets", {}).get(fleet.name, {}) for one in context.sources if not one.stored]
        overridden = [
            group or "all its catch"
            for _, group, name in lasting
            if (fleet.catch[context.group(group)] if group else name in ("", fleet.name))
        ]
        if overridden and any("effort" in keys for keys in own):
            context.doubt(
                f"the series override the effort stated for {fleet.name} to the end of the run, for "
                f"{listing(overridden)}. Set drivers.last_year to hand over to it."
            )
