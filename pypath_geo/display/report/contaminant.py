"""What the report says of a contaminant: where it is in the last year, and where it went."""

import json
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.foodweb.currency import in_currency
from pypath_geo.results.comparing.matching import Matched, percent_change
from pypath_geo.results.result import Result

_TERMS = {
    "start": "There at the start",
    "sources": "From sources",
    "immigrated": "With immigrants",
    "entered": "From the open sea",
    "decayed": "Broken down",
    "outflow": "Lost from the water",
    "landed": "Landed",
    "exported": "Lost with dead matter",
    "emigrated": "With emigrants",
    "left": "To the open sea",
    "removed": "Removed by forcing",
    "end": "There at the end",
}


def contaminant_section(matched: Matched) -> dict[str, Any] | None:
    """Tables with a column for each result that has a contaminant, and changes against the first of them."""
    year = matched.periods[-1].start.year
    runs = {
        label: (result, frames)
        for label, result, frames in zip(
            matched.labels, matched.results, matched.year(year).frames, strict=True
        )
        if "contaminant" in result.variables.index
    }
    if not runs:
        return None
    about = [json.loads(result.run.get("contaminant", "{}")) for result, _ in runs.values()]
    units = {one.get("units") for one in about}
    unit = (units.pop() if len(units) == 1 else "") or "amount"
    total = unit if matched.base.cells is not None else f"{unit} per km²"
    concentration = {label: _concentration(*run) for label, run in runs.items()}
    landed = {label: _landed(*run) for label, run in runs.items()}
    budgets = {label: _budget(result, matched) for label, (result, _) in runs.items()}
    tables = [
        (f"Concentration in {year}", f"{unit}/{in_currency('t', matched.currency)}", "Group", concentration),
        (f"Landed in {year}", total, "Fleet", landed),
        (f"From the start of {matched.periods[0].start.year} to the end of {year}", total, "", budgets),
    ]
    return {
        "name": " and ".join(dict.fromkeys(one.get("name", "Contaminant") for one in about)),
        "labels": list(runs),
        "tables": [(*words, rows) for *words, columns in tables if (rows := _rows(columns))],
    }


def _mean(result: Result, frames: list[int], variable: str) -> pd.Series:
    if variable not in result.variables.index:
        return pd.Series(dtype=float)
    return result.means(variable).iloc[frames].mean()


def _concentration(result: Result, frames: list[int]) -> pd.Series:
    """Of each whole stock, highest first."""
    return (_mean(result, frames, "contaminant") / _mean(result, frames, "biomass")).sort_values(
        ascending=False
    )


def _landed(result: Result, frames: list[int]) -> pd.Series:
    area = 1.0 if result.cells is None else result.cells["area_km2"].sum()
    return area * _mean(result, frames, "fleet_contaminant").sort_values(ascending=False)


def _budget(result: Result, matched: Matched) -> pd.Series:
    """Over the years that the results share. An ensemble has none."""
    if "contaminant_budget" not in result.tables:
        return pd.Series(dtype=float)
    rows = result.table("contaminant_budget")
    start, end = pd.Timestamp(matched.periods[0].start), pd.Timestamp(matched.periods[-1].end)
    rows = rows[rows["date"].between(start, end, inclusive="right")]
    terms = rows[list(_TERMS)].sum()
    terms["start"], terms["end"] = rows["start"].iloc[0], rows["end"].iloc[-1]
    return terms.rename(_TERMS)


def _rows(columns: dict[str, pd.Series]) -> list[tuple[str, list[tuple[float, float]]]]:
    """Each name, with a value and its change for each result. Rows of nothing are left out."""
    table = pd.concat(columns, axis=1, sort=False)
    table = table[table.fillna(0).ne(0).any(axis=1)]
    values = table.to_numpy(float)
    percents = percent_change(values[:, :1], values, np.fmax.reduce(abs(values), axis=1, keepdims=True))
    percents[:, 0] = np.nan
    return [
        (str(name), list(zip(own.tolist(), changes.tolist(), strict=True)))
        for name, own, changes in zip(table.index, values, percents, strict=True)
    ]
