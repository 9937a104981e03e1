"""Observations and drivers through time, from EwE's database or its CSV layout, as one plain table.

A row is one value: `dataset`, `series` (its name), `kind`, `group` and `fleet` (empty where the kind has
none, or for all fleets), `weight`, `year`, `month` (1 to 12; missing for a whole year) and `value`.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ewe.database import SUFFIXES, Database, open_database
from pypath_geo.formats.ewe.ecopath import distinct, names_by_id
from pypath_geo.formats.labels import matches, pick_columns, plain
from pypath_geo.formats.tables import numbers, read_table, table_from_frame, where

COLUMNS = {
    **dict.fromkeys(["dataset", "series", "kind", "group", "fleet"], "str"),
    **{"weight": "float", "year": "int", "month": "Int64", "value": "float"},
}


class Kind(NamedTuple):
    name: str
    code: int
    ewe_name: str
    of: tuple[str, ...]  # what the first and second pool code count
    zero_is_real: bool = False  # otherwise 0 stands for no value


_GROUP, _FLEET, _BOTH = ("group",), ("fleet",), ("fleet", "group")
KINDS = [
    Kind("relative_biomass", 0, "BiomassRel", _GROUP),
    Kind("biomass", 1, "BiomassAbs", _GROUP),
    Kind("total_mortality", 5, "TotalMortality", _GROUP),
    Kind("fishing_mortality", 104, "FishingMortalityRef", _GROUP),
    Kind("catch", 6, "Catches", _GROUP),
    Kind("relative_catch", 61, "CatchesRel", _GROUP),
    Kind("mean_weight", 7, "AverageWeight", _GROUP),
    Kind("landings", 12, "Landings", _BOTH),
    Kind("discards", 13, "Discards", _BOTH),
    Kind("forcing", 2, "TimeForcing", (), zero_is_real=True),
    Kind("effort", 3, "FishingEffort", _FLEET, zero_is_real=True),
    Kind("forced_biomass", -1, "BiomassForcing", _GROUP),
    Kind("forced_fishing_mortality", 4, "FishingMortality", _GROUP, zero_is_real=True),
    Kind("forced_total_mortality", -5, "ConstantTotalMortality", _GROUP),
    Kind("forced_catch", -6, "CatchesForcing", _GROUP),
    Kind("discard_share", 10, "DiscardProportion", _BOTH),
    Kind("discard_mortality", 11, "DiscardMortality", _BOTH),
    Kind("catchability", 14, "Catchabilities", _BOTH),
    Kind("price", 15, "OffVesselPrice", _BOTH),
    Kind("relative_price", -15, "OffVesselPriceRel", _BOTH),
    Kind("effort_cost", 16, "EffortCost", _FLEET),
    Kind("relative_effort_cost", -16, "EffortCostRel", _FLEET),
    Kind("sailing_cost", 17, "SailCost", _FLEET),
    Kind("relative_sailing_cost", -17, "SailCostRel", _FLEET),
    Kind("fixed_cost", 18, "FixedCost", _FLEET),
    Kind("relative_fixed_cost", -18, "FixedCostRel", _FLEET),
]
_BY_CODE = {kind.code: kind for kind in KINDS}
_HEADINGS = {
    **dict.fromkeys(["weight", "weights", "wt"], "weight"),
    **dict.fromkeys(["poolcode", "poolcode1", "pool"], "pool"),
    **dict.fromkeys(["poolcode2", "pool2"], "second pool"),
    **dict.fromkeys(["type", "datatype", "dattype"], "type"),
}


def read_time_series(path: str | Path | pd.DataFrame, web: FoodWeb) -> pd.DataFrame:
    """From an EwE model file, a CSV file in EwE's layout, or the plain table as CSV or a DataFrame."""
    return time_series_by_names(path, list(web.groups.index), list(web.fleets.index))


def time_series_by_names(
    path: str | Path | pd.DataFrame, groups: list[str], fleets: list[str]
) -> pd.DataFrame:
    """The same, for any web with these groups and fleets."""
    names = {"group": groups, "fleet": fleets}
    if isinstance(path, pd.DataFrame):
        return _plain_layout(table_from_frame(path, "the DataFrame"), "Observations", names)
    path = Path(path)
    if path.suffix.lower() in SUFFIXES:
        return stored_time_series(open_database(path))
    table = read_table(path)
    if len(table) and {"kind", "year", "value"} <= {plain(heading) for heading in table.columns}:
        return _plain_layout(table, path.stem, names)
    return _ewe_layout(table, path.stem, names)


def stored_time_series(db: Database) -> pd.DataFrame:
    """Every dataset in the file."""
    names = {"group": names_by_id(db, "Group"), "fleet": names_by_id(db, "Fleet")}
    datasets = db.rows("EcosimTimeSeriesDataset")
    parts, unread = [], []
    for title, dataset in zip(
        distinct((row.text("DatasetName") for row in datasets), "Dataset"), datasets, strict=True
    ):
        rows = db.rows("EcosimTimeSeries", DatasetID=dataset.integer("DatasetID"))
        for name, row in zip(distinct((row.text("DatName") for row in rows), "Series"), rows, strict=True):
            kind = _BY_CODE.get(row.integer("DatType"))
            table = "EcosimTimeSeriesFleet" if kind and "fleet" in kind.of else "EcosimTimeSeriesGroup"
            targets = {
                target: names[target].get(link.integer(f"{target}ID"), "")
                for link in db.rows(table, TimeSeriesID=row.integer("TimeSeriesID"))
                for target in (kind.of if kind else ())
            }
            if kind is None or (kind.of and not any(targets.values())):
                unread.append(f"{name} in {title}")
                continue
            # Before EwE 6.5 the column was NumYears.
            values = row.numbers("TimeValues")[
                : dataset.integer("NumPoints", dataset.integer("NumYears")) or None
            ]
            monthly = dataset.integer("DataInterval") == 1
            years, months = np.divmod(np.arange(len(values)), 12 if monthly else 1)
            dates = {"year": dataset.integer("FirstYear") + years, "month": months + 1 if monthly else None}
            labels = {"dataset": title, "series": name, "weight": row.number("WtType", 1), **targets}
            parts.append(_observed(kind, pd.DataFrame({**labels, **dates, "value": values})))
    if unread:
        warn(f"{db.path}: left out time series of an unknown type, group or fleet: {listing(unread, 60)}.")
    return _table(parts)


def _ewe_layout(table: pd.DataFrame, dataset: str, names: dict[str, list[str]]) -> pd.DataFrame:
    source, labels = table.attrs["source"], table.iloc[:, 0]
    dated = labels.str.match(r"(?i)\d(?!nd|\.? ?pool)").to_numpy(bool)
    header = {}
    for row, label in labels[~dated].items():
        heading = _HEADINGS.get(plain(label))
        # EwE's own rule for the row of second pool codes.
        among_dates = dated[: table.index.get_loc(row)].any()
        if heading is None and "pool" in header and not among_dates and re.search("sec|2", label.lower()):
            heading = "second pool"
        if heading in header:
            raise InputError(f'{where(table, row)}: there is a row "{label}" already. Keep one.')
        if heading:
            header[heading] = row
        elif among_dates:
            raise InputError(
                f'{where(table, row)}: "{label}" is no date. Write 1995, or 1995-07 for a month.'
            )
    if not {"pool", "type"} <= set(header) or not dated.any():
        raise InputError(
            f'{source} holds no time series. Under a row of names it needs the rows "Pool code" and "Type", '
            'then one for each year. A plain table needs the columns "kind", "year" and "value".'
        )
    if unread := [label for row, label in labels[~dated].items() if row not in header.values()]:
        warn(f"{source}: these rows are not applied: {listing(unread)}.")

    dates = _dates(table, labels[dated])
    parts = []
    for position, name in enumerate(distinct(table.columns[1:], "Series"), 1):
        column = table.iloc[:, [position]]
        cells = {heading: column.loc[row].iloc[0] for heading, row in header.items()}
        kind = _kind(f'{where(table, header["type"])}, column "{name}"', cells["type"], ewe_names_first=True)
        targets = {
            target: _target(f'{source}, column "{name}"', cells.get(pool, ""), target, names[target])
            for target, pool in zip(kind.of, ("pool", "second pool"), strict=False)
        }
        weight = numbers(column.loc[[header["weight"]]]).iloc[0, 0] if "weight" in header else np.nan
        values = numbers(column[dated]).iloc[:, 0]
        parts.append(
            _observed(
                kind, dates.assign(dataset=dataset, series=name, **targets, weight=weight, value=values)
            )
        )
    return _table(parts)


def _dates(table: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """Years, or months written either as 1995-07 or as twelve rows of the same year."""
    found = []
    for row, label in labels.items():
        date = re.fullmatch(r"(\d{1,4})(?:\.0|[-/](0?[1-9]|1[0-2])(?:[-/]0?1)?)?", label, re.ASCII)
        if not date:
            raise InputError(
                f'{where(table, row)}: "{label}" is no date. Write 1995, or 1995-07 for a month.'
            )
        found.append((int(date[1]), int(date[2]) if date[2] else np.nan))
    dates = pd.DataFrame(found, labels.index, ["year", "month"])
    counts = dates["year"].value_counts(sort=False)
    if dates["month"].isna().all() and counts.max() == 12 and (counts.iloc[:-1] == 12).all():
        dates["month"] = dates.groupby("year").cumcount() + 1
    for row in dates.index[dates.duplicated()]:
        raise InputError(
            f"{where(table, row)}: {labels[row]} has a row already. Keep one, or write months as 1995-07."
        )
    return dates


def _plain_layout(table: pd.DataFrame, dataset: str, names: dict[str, list[str]]) -> pd.DataFrame:
    table = pick_columns(table, {column: [column] for column in COLUMNS}, ["kind", "year", "value"])
    if table.attrs["unread"]:
        warn(f"{table.attrs['source']}: these columns are not applied: {listing(table.attrs['unread'])}.")
    values = numbers(table[["weight", "year", "month", "value"]])
    rules = {
        "year": values["year"].isin(range(10000)),
        "month": values["month"].isin([*range(1, 13), np.nan]),
    }
    for column, valid in rules.items():
        for row in table.index[~valid]:
            raise InputError(f'{where(table, row)}: "{table[column][row]}" is no {column}. Give its number.')
    parts = []
    for (title, name, label, *cells), rows in table.groupby(list(COLUMNS)[:5], sort=False):
        place, given = where(table, rows.index[0]), dict(zip(("group", "fleet"), cells, strict=True))
        kind = _kind(place, label, ewe_names_first=False)
        targets = {target: _target(place, given[target], target, names[target]) for target in kind.of}
        name = name or " ".join(filter(None, [*targets.values(), kind.name]))
        part = values.loc[rows.index].assign(dataset=title or dataset, series=name, kind=kind.name, **targets)
        parts.append(part.dropna(subset="value"))
    return _table(parts)


def _kind(place: str, cell: str, ewe_names_first: bool) -> Kind:
    """EwE's FishingMortality is a driver and our fishing_mortality an observation, so the layout decides."""
    ours, theirs = {plain(kind.name): kind for kind in KINDS}, {plain(kind.ewe_name): kind for kind in KINDS}
    code = re.fullmatch(r"([+-]?\d{1,4})([.,]0*)?", cell, re.ASCII)
    named = ours | theirs if ewe_names_first else theirs | ours
    kind = _BY_CODE.get(int(code[1])) if code else named.get(plain(cell))
    if kind is None:
        known = [kind.ewe_name if ewe_names_first else kind.name for kind in KINDS]
        raise InputError(f'{place}: "{cell}" is no type of time series. {suggestion(cell, known)}')
    return kind


def _target(place: str, cell: str, target: str, names: Sequence[str]) -> str:
    """A group or fleet by its name or its number from 1. Fleet 0 is all fleets."""
    if cell in names:
        return cell
    number = re.fullmatch(r"(\d{1,6})([.,]0*)?", cell or "0", re.ASCII)
    if number and (target == "group") <= int(number[1]) <= len(names):
        return ["", *names][int(number[1])]
    (name,) = matches([cell], names)
    if number or name is None:
        fix = f"Give its name, or a number from 1 to {len(names)}." if number else suggestion(cell, names)
        raise InputError(f'{place}: the model has no {target} "{cell}". {fix}')
    return name


def _observed(kind: Kind, series: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold a value, by EwE's rules."""
    value = series["value"]
    real = value > -9999 if kind.name == "forcing" else (value > 0) | ((value == 0) & kind.zero_is_real)
    return series[real].assign(kind=kind.name)


def _table(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    table = table.reindex(columns=list(COLUMNS)).astype({"group": object, "fleet": object})
    return table.fillna({"group": "", "fleet": "", "weight": 1.0}).astype(COLUMNS)
