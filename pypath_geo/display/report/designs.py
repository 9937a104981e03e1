"""The report on a search for reserves: the trade-off curve, the designs, and their winners and losers."""

import json
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pypath_geo.display.maps import draw_shapes
from pypath_geo.display.page.charts import COLOURS
from pypath_geo.display.page.rendering import data_url, render
from pypath_geo.engine.indicators.definitions import INDICATORS
from pypath_geo.results.result import Result
from pypath_geo.results.scales import SMALL
from pypath_geo.results.variables import describe

_SHOWN = ("biomass", "fleet_catch", "fleet_value", "fleet_profit", "indicators")


def design_page(result: Result, title: str | None) -> str:
    designs, units, outcomes = (result.table(name) for name in ("designs", "units", "outcomes"))
    about = json.loads(result.run["design"])
    aimed = {variable for key in ("maximise", "at_least") for variable in about.get(key, {})}
    return render(
        "designs.html",
        title=title or result.name,
        about=about,
        aims={key: _aims(about.get(key, {})) for key in ("maximise", "at_least")},
        at_a_loss=outcomes.query("variable == 'fleet_profit' and baseline < 0")["name"].unique().tolist(),
        designs=designs.to_dict("records"),
        unit_count=len(units),
        last_year=result.frames["start_date"].iloc[-1].year,
        curve=_trade_off(designs),
        worth=_map(units, 1000 * units["worth"], "change", "Score per 1,000 km², closed alone"),
        maps=[
            _map(units, units["chosen"], "chance", "Share of the near-best designs", designs.iloc[[row]])
            for row in range(len(designs))
        ],
        tables=[
            _winners(str(variable), rows)
            for variable, rows in outcomes.replace({"variable": {"total_value": "fleet_value"}}).groupby(
                "variable", sort=False
            )
            if variable in aimed or variable in _SHOWN
        ],
        warnings=result.warnings,
        small=SMALL,
    )


def _aims(given: dict[str, Any]) -> list[tuple[str, float]]:
    """Each outcome in words, with its number."""
    aims = [("the value of all landings", given["total_value"])] if "total_value" in given else []
    for variable, numbers in given.items():
        for name, number in numbers.items() if isinstance(numbers, dict) else ():
            meaning = describe(variable)
            subject = f"each {meaning.per}" if name == "*" else _titled(variable, name)
            aims.append(
                (subject if meaning.per == "indicator" else f"{meaning.title.lower()} of {subject}", number)
            )
    return aims


def _titled(variable: str, name: str) -> str:
    """An indicator goes by its title."""
    return INDICATORS[name].title if variable == "indicators" and name in INDICATORS else name


def _winners(variable: str, rows: pd.DataFrame) -> dict[str, Any]:
    """A row for each group or fleet, the greatest gain first, with a cell for each design."""
    order = rows.groupby("name")["percent"].mean().sort_values(ascending=False).index
    by_name = {name: own.to_dict("records") for name, own in rows.groupby("name")}
    return {
        "meaning": describe(variable),
        "rows": [(_titled(variable, name), by_name[name]) for name in order],
    }


def _trade_off(designs: pd.DataFrame) -> str:
    figure = Figure(figsize=(5.2, 3.4), layout="constrained")
    axes, area = figure.add_subplot(), designs["area"].to_numpy()
    axes.plot(np.r_[0, area], np.r_[0, designs["score"]], "o-", color=COLOURS[1])
    if "score_low" in designs:
        axes.vlines(area, designs["score_low"], designs["score_high"], color=COLOURS[1])
    failing = designs[~designs["meets_aims"]]
    if len(failing):
        axes.plot(failing["area"], failing["score"], "X", ms=11, color=COLOURS[2], label="misses an aim")
        axes.legend(frameon=False)
    axes.axhline(0, color=COLOURS[0], linewidth=0.6)
    axes.set(xlabel="Share of the sea that is closed", ylabel="Score")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    return data_url(figure)


def _map(
    units: GeoDataFrame, values: pd.Series, scale: str, label: str, design: GeoDataFrame | None = None
) -> str:
    figure = Figure(figsize=(4.6, 4.6), layout="constrained")
    draw_shapes(figure.add_subplot(), units.geometry, values.to_numpy(float), scale, label, design)
    return data_url(figure)
