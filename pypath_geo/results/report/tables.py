"""Regional figures and assumptions, arranged for reading."""

import calendar
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.results.page.wording import joined
from pypath_geo.results.report.outcome import without_room
from pypath_geo.results.result import Result

_BLOCKS = {
    "area": "",
    "biomass": "Biomass (tonnes)",
    "numbers": "Numbers",
    "fleet_catch": "Catch (tonnes a year)",
    "fleet_value": "Value of the catch (a year)",
    "effort": "Share of the fleet's effort (%)",
    "trophic_level_of_catch": "Indicators",
    "diversity": "Indicators",
}
_ROWS = {
    "area": "Area (km²)",
    "trophic_level_of_catch": "Mean trophic level of the catch",
    "diversity": "Diversity of biomass (Shannon)",
}
_MOST_COLUMNS = 5


class RegionTable(NamedTuple):
    regions: list[str]
    blocks: dict[str, list[tuple[str, list[tuple[float, float]]]]]  # heading -> (row, [(value, percent)])


def region_tables(figures: pd.DataFrame, groups: Sequence[str]) -> list[RegionTable]:
    """One layer's figures or changes, a few regions to a table so that each fits the page."""
    figures = figures.rename(columns={"other": "value"})
    if "percent" not in figures:
        figures = figures.assign(percent=np.nan)
    biomass = figures[(figures["variable"] == "biomass") & figures["name"].isin(groups)]
    sizes = biomass["percent"].abs().groupby(biomass["name"]).max().fillna(np.inf)
    figures = figures[
        (figures["variable"] != "biomass") | figures["name"].isin(sizes.index.drop(without_room(sizes)))
    ]
    regions = figures["region"].unique().tolist()
    tables = [
        RegionTable(regions[at : at + _MOST_COLUMNS], {}) for at in range(0, len(regions), _MOST_COLUMNS)
    ]
    rows: dict[str, dict[str, dict[str, tuple[float, float]]]] = {variable: {} for variable in _BLOCKS}
    for row in figures[figures["variable"].isin(_BLOCKS)].itertuples():
        change = np.nan if row.variable in ("area", "effort") else row.percent
        rows[row.variable].setdefault(row.name, {})[row.region] = row.value, change
    for variable, heading in _BLOCKS.items():
        for name, cells in rows[variable].items():
            if variable == "effort":
                whole = sum(value for value, _ in cells.values()) or np.nan
                cells = {region: (100 * value / whole, change) for region, (value, change) in cells.items()}
            for table in tables:
                shown = [cells.get(region, (np.nan, np.nan)) for region in table.regions]
                table.blocks.setdefault(heading, []).append((_ROWS.get(variable, name), shown))
    return tables


def closure_rules(result: Result) -> dict[str, str]:
    """What each closure forbids, in words."""
    rules = {}
    for row in [] if result.closures is None else result.closures.itertuples():
        fleets, months = json.loads(row.fleets), json.loads(row.months)
        everyone = set(fleets) >= set(json.loads(result.run["fleets"]))
        season = "all year" if len(months) == 12 else "in " + joined([calendar.month_name[m] for m in months])
        years = [
            f", {word} {year:.0f}"
            for word, year in (("from", row.first_year), ("until the end of", row.last_year))
            if pd.notna(year)
        ]
        rules[row.name] = f"closed to {'all fleets' if everyone else joined(fleets)} {season}{''.join(years)}"
    return rules


def settings(result: Result) -> dict[str, str]:
    """The resolved scenario, as dotted keys."""
    return dict(_flattened(json.loads(result.run.get("scenario", "{}")), ""))


def differences(results: Sequence[Result]) -> dict[str, list[str]]:
    """Each setting in which the results differ, other than their names and closures."""
    tables = [settings(result) for result in results]
    keys = dict.fromkeys(key for table in tables for key in table)
    rows = {key: [table.get(key, "") for table in tables] for key in keys}
    return {
        key: row
        for key, row in rows.items()
        if len(set(row)) > 1 and key.split(".")[0] not in ("name", "closures")
    }


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _flattened(part, f"{key}.{name}" if key else str(name))
    else:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield key, text if len(text) < 200 else f"{text[:200]}…"
