"""Time series and surveys as one checked table."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.formats.ewe.time_series import time_series_by_names
from pypath_geo.geometry.vectors import source_name
from pypath_geo.studies.observations.subject import Subject
from pypath_geo.studies.observations.surveys import read_survey
from pypath_geo.studies.schema import Survey, TimeSeries

UNITS = {"biomass": "t/km²", "catch": "t/km²/year", "fishing_mortality": "1/year"}
_FITTED = ("biomass", "relative_biomass", "catch", "relative_catch", "fishing_mortality")
_NOT_FITTED = ("total_mortality", "mean_weight", "landings", "discards")
_COLUMNS = ["series", "kind", "group", "year", "month", "value", "weight", "relative", "place"]


class Part(NamedTuple):
    """One file's observations. `place` is a row of `places`, or -1 for the whole map."""

    table: pd.DataFrame  # `month` is NaN for a whole year
    places: sparse.csr_array | None = None  # [place, cell] shares
    other_kinds: frozenset[str] = frozenset()  # of all its series, such as effort
    dataset: str = ""


def read_part(given: TimeSeries | Survey, subject: Subject) -> Part:
    if isinstance(given, TimeSeries):
        part = _time_series(given, subject)
    else:
        table, places = read_survey(given, subject)
        part = Part(table.assign(place=np.arange(len(table))), places)
    return part._replace(table=_usable(part.table[_COLUMNS], source_name(given.path), subject))


def joined(parts: Sequence[Part]) -> tuple[pd.DataFrame, sparse.csr_array | None]:
    tables, places = list[pd.DataFrame](), list[sparse.csr_array]()
    for number, part in enumerate(parts, 1):
        # Each series has its own scale, so two of one name must stay apart.
        names, table = part.table["series"], part.table.copy()
        taken = names.isin({name for earlier in tables for name in earlier["series"]})
        table["series"] = names.mask(taken, names + f" ({number})")
        if part.places is not None:
            table["place"] += sum(earlier.shape[0] for earlier in places)
            places.append(part.places)
        tables.append(table)
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)
    return table, sparse.vstack(places, format="csr") if places else None


def _time_series(given: TimeSeries, subject: Subject) -> Part:
    source = given.path
    if not isinstance(source, Path | pd.DataFrame):
        raise InputError("path should name a file on this computer, or be a DataFrame.")
    table = _dataset(
        time_series_by_names(source, subject.groups, subject.fleets), given.dataset, source_name(source)
    )
    kinds, dataset = frozenset(table["kind"]), table["dataset"].iloc[0] if len(table) else ""
    if len(others := table["kind"][table["kind"].isin(_NOT_FITTED)].unique()):
        warn(f"{source_name(source)}: series of these kinds are left out: {listing(others)}.")
    table = table[table["kind"].isin(_FITTED)]
    for name in table["group"][~table["group"].isin(subject.groups)]:
        raise InputError(
            f'{source_name(source)}: the model has no group "{name}". {suggestion(name, subject.groups)}'
        )
    # One name may cover several groups or kinds in a plain table.
    shared = table.groupby("series")[["group", "kind"]].transform("nunique").max(axis=1) > 1
    table = table.assign(
        series=table["series"].mask(shared, table["series"] + ": " + table["group"] + " " + table["kind"]),
        relative=table["kind"].str.startswith("relative_"),
        kind=table["kind"].str.removeprefix("relative_"),
        month=table["month"].astype(float),
        place=-1,
    )
    return Part(table, None, kinds, dataset)


def _dataset(table: pd.DataFrame, wanted: int | str | None, source: str) -> pd.DataFrame:
    names = table["dataset"].unique().tolist()
    if wanted is None and len(names) <= 1:
        return table
    for number, name in enumerate(names, 1):
        if str(wanted).strip().casefold() in (str(number), name.casefold()):
            return table[table["dataset"] == name]
    problem = "has several datasets" if wanted is None else f'has no dataset "{wanted}"'
    raise InputError(f"{source} {problem}. Set `dataset` to a name, or a number from 1: {listing(names)}.")


def _usable(table: pd.DataFrame, source: str, subject: Subject) -> pd.DataFrame:
    first, last = subject.first_year, subject.last_year
    for column in "weight", "value":
        if len(names := table["series"][table[column] < 0].unique()):
            raise InputError(f"{source}: {listing(names)} has a negative {column}. Correct it.")
    table = table[table["weight"] > 0]
    outside = table[~table["year"].between(first, last)]
    if len(outside) and not subject.strict:
        warn(f"{source}: left out {len(outside):,} values from outside the run's years, {first} to {last}.")
    elif len(outside):
        early, late = int(table["year"].min()), int(table["year"].max())
        raise InputError(
            f"{source}: {listing(outside['series'].unique())} has values in "
            f"{listing(map(int, sorted(set(outside['year']))))}, outside the run's years {first} to {last}. "
            f"Remove them, or in the scenario's [time] set start = {early} and years = {late - early + 1}."
        )
    return table[table["year"].between(first, last)].astype({"year": int})
