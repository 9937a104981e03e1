"""What the panel in QGIS shows, as JSON values. It works nothing out for itself."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo import __version__
from pypath_geo.layers.cover import covered_share
from pypath_geo.results.comparing.fleets import has_ports, port_changes
from pypath_geo.results.comparison import matched_runs
from pypath_geo.results.layer_styles import percent_layer
from pypath_geo.results.reader import require_cells, values_of
from pypath_geo.results.result import Result
from pypath_geo.results.variables import describe
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.what_if.proposal import Proposal
from pypath_geo.studies.what_if.ranges import DRAWS, SPREAD, Ranges

SECTIONS = {
    "fleet_profit": "Fleets' profit",
    "fleet_catch": "Fleets' catch",
    "biomass": "Groups' biomass",
    "fleet_value": "Value of fleets' catch",
    "fleet_jobs": "Fleets' jobs",
}


def about_baseline(baseline: Result) -> dict[str, Any]:
    cells, closures = require_cells(baseline), baseline.closures
    assert closures is not None
    return {
        "version": __version__,
        "name": baseline.name,
        "years": baseline.frames["start_date"].dt.year.tolist(),
        "fleets": json.loads(baseline.run["fleets"]),
        "groups": baseline.groups.index[baseline.groups["type"] < 2].tolist(),
        "crs": cells.crs.to_wkt(),
        "cells": cells.geometry.to_wkb(hex=True).tolist(),
        "closures": closures.geometry.dropna().to_wkb(hex=True).tolist(),
    }


def about_change(change: Result, wanted: Sequence[str], known_warnings: Sequence[str]) -> dict[str, Any]:
    """Winners and losers in the last year, with the map and the course of the one that is `wanted`."""
    summary = change.table("summary")
    summary = summary[summary["variable"].isin(SECTIONS)].set_index(["variable", "name"]).sort_index()
    last = summary[summary["start_date"] == summary["start_date"].max()]
    last = last[last[["baseline", "other"]].abs().max(axis=1) > 0].sort_values("percent", ascending=False)
    detritus = change.groups.index[change.groups["type"] == 2]
    last = last.drop([("biomass", name) for name in detritus], errors="ignore")
    variable, name = shown = tuple(wanted) if tuple(wanted) in set(last.index) else _foremost(change, last)
    course = summary.loc[[shown]].sort_values("start_date")
    year = int(last["start_date"].iloc[0].year)
    sections = [_section(key, title, last.loc[key]) for key, title in SECTIONS.items() if key in last.index]
    return {
        "year": year,
        "sections": sections + _home_ports(change, year),
        "shown": shown,
        "course": {
            "units": course["units"].iloc[0],
            **{side: _numbers(course[side]) for side in ("baseline", "other")},
        },
        "warnings": [text for text in change.warnings if text not in known_warnings],
        **_map(change, variable, name),
    }


def _foremost(change: Result, last: pd.DataFrame) -> tuple[str, str]:
    """The fished group whose biomass changes most, of those whose change is clear."""
    groups = last.loc["biomass"]
    summary = change.table("summary")
    caught = summary[(summary["variable"] == "catch") & (summary["baseline"] > 0)]["name"]
    ranks = groups.assign(fished=groups.index.isin(caught), size=groups["percent"].abs().fillna(0))
    return "biomass", ranks.sort_values(["clear", "fished", "size"]).index[-1]


def _home_ports(change: Result, year: int) -> list[dict[str, Any]]:
    """All of a port's fleets together. Its rows have no map of their own."""
    matched = matched_runs(change)
    if not has_ports(matched, 1):
        return []
    table = port_changes(matched, 1, [matched.year(year)]).table(fleets_together=True)
    rows = table[table["variable"] == "fleet_value"].set_index("port").sort_values("percent", ascending=False)
    rows = rows[rows[["baseline", "other"]].any(axis=1)]
    return (
        [_section("ports", "Value of the catch by home port", rows) | {"mapped": False}] if len(rows) else []
    )


def _section(variable: str, title: str, table: pd.DataFrame) -> dict[str, Any]:
    columns = {key: _numbers(table[key]) for key in ("baseline", "other", "percent")}
    rows = [
        {"name": name, "clear": bool(clear), **{key: values[row] for key, values in columns.items()}}
        for row, (name, clear) in enumerate(table["clear"].items())
    ]
    return {"variable": variable, "title": title, "units": table["units"].iloc[0], "rows": rows}


def _map(change: Result, variable: str, name: str) -> dict[str, Any]:
    frames, noise = [len(change.frames) - 1], change.run["noise"]
    percent = clear = values_of(change, f"{variable}_percent", frames, [name])[0]
    title = f"{name}: change in {describe(variable).title.lower()}"
    if f"{variable}_clear" in change.variables.index:
        clear = values_of(change, f"{variable}_clear", frames, [name])[0]
    elif noise != "none":
        title, noise = f"{title}, chance included", "none"
    values, style = percent_layer(percent, clear, noise)
    return {"title": title, "map": values.tolist(), "style": style}


def area_closed(baseline: Plan, proposal: Proposal) -> dict[str, float]:
    assert baseline.grid
    area = baseline.grid.cells["area_km2"].to_numpy()
    closed = float(covered_share(baseline.grid, [proposal.polygons()]) @ area) if proposal.shapes else 0.0
    return {"area_km2": closed, "area_share": closed / area.sum()}


def about_ranges(ranges: Ranges, has_pedigree: bool) -> dict[str, Any]:
    spans: dict[str, dict[str, list[float]]] = {}
    for (variable, name), low in ranges.low.dropna().items():
        spans.setdefault(variable, {})[name] = [low, ranges.high[variable, name]]
    count = f"{ranges.draws} of {DRAWS}" if ranges.draws < DRAWS else DRAWS
    within = "its pedigree" if has_pedigree else f"±{SPREAD:.0%} of each B, P/B and Q/B"
    return {"spans": spans, "message": f"Error bars span {count} draws of the food web, within {within}."}


def _numbers(values: Iterable[float]) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]
