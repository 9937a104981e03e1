"""The report's charts of biomass and catch over time."""

import pandas as pd
from markupsafe import Markup

from pypath_geo.display.page.charts import COLOURS, Line, line_chart
from pypath_geo.display.report.outcome import by_year
from pypath_geo.results.comparing.matching import Matched
from pypath_geo.results.variables import describe

_CHARTED = (
    "biomass",
    "numbers",
    "fleet_catch",
    "fleet_profit",
    "catch",
    "contaminant_in_water",
    "contaminant",
)
_YEARLY_FROM = 6  # years; shorter runs are drawn month by month


def line_colours(matched: Matched) -> list[str]:
    count = len(matched.results)
    return [COLOURS[which % len(COLOURS)] for which in range(count)] if count > 1 else [COLOURS[1]]


def closure_years(matched: Matched) -> list[int]:
    """The years after the first in which a closure begins."""
    tables = [result.closures for result in matched.results if result.closures is not None]
    years = {int(year) for table in tables for year in table["first_year"].dropna()}
    return sorted(years & {period.start.year for period in matched.periods} - {matched.periods[0].start.year})


def history_charts(matched: Matched) -> dict[str, list[Markup]]:
    """Small charts, under their headings."""
    marks = closure_years(matched)
    charts: dict[str, list[Markup]] = {}
    for variable in _CHARTED:
        if variable not in matched.variables:
            continue
        tables = [_history(matched, which, variable) for which in range(len(matched.results))]
        for name in matched.names(variable):
            lines = [
                Line(label, table.index.to_numpy(float), table[name].to_numpy(), colour)
                for label, table, colour in zip(matched.labels, tables, line_colours(matched), strict=True)
            ]
            if any((abs(line.y) > 0).any() for line in lines):
                heading = {"fleet_catch": "Catch by fleet", "catch": "Catch by group"}.get(variable)
                chart = line_chart(name, matched.total_units(variable), lines, marks)
                charts.setdefault(heading or describe(variable).title, []).append(chart)
    return charts


def _history(matched: Matched, which: int, variable: str) -> pd.DataFrame:
    """[year with its fraction, name]."""
    totals = matched.totals(which, variable)
    if len(yearly := by_year(totals)) >= _YEARLY_FROM:
        return yearly
    rows = matched.results[which].timeseries
    if matched.same_cells and variable in rows and set(totals.columns) <= set(rows["group_name"]):
        totals = rows.pivot(index="date", columns="group_name", values=variable) * matched.area.sum()
        totals = totals.loc[str(matched.periods[0].start) : str(matched.periods[-1].end)]
    return totals.set_axis([day.year + (day.month - 1) / 12 for day in totals.index])
