"""What the report says of the indicators."""

from typing import Any

from pypath_geo.display.page.charts import Line, line_chart
from pypath_geo.display.report.history import closure_years, line_colours
from pypath_geo.display.report.outcome import by_year, changes_in
from pypath_geo.results.comparing.matching import Matched
from pypath_geo.results.variables import describe

VARIABLE = "indicators"


def indicator_section(matched: Matched) -> dict[str, Any] | None:
    """A table for each scenario, a chart for each indicator, and the names of those that are not shown."""
    results, shared = matched.results, matched.names(VARIABLE)
    asked = [name for one in results if VARIABLE in one.variables.index for name in one.means(VARIABLE)]
    asked += [name for one in results for name in one.run.get("indicators_left_out", "").split()]
    if not asked:
        return None
    meanings = {name: describe(VARIABLE, matched.currency, name) for name in asked}
    tables, charts = [], []
    if shared:
        tables = [changes_in(matched, which, VARIABLE) for which in range(1, len(results)) or [0]]
        years = [by_year(matched.totals(which, VARIABLE)) for which in range(len(results))]
        for name in shared:
            lines = [
                Line(label, table.index.to_numpy(float), table[name].to_numpy(), colour)
                for label, table, colour in zip(matched.labels, years, line_colours(matched), strict=True)
            ]
            if len(years[0]) > 1 and any((line.y > 0).any() for line in lines):
                charts.append(
                    line_chart(meanings[name].title, meanings[name].units, lines, closure_years(matched))
                )
    return {
        "tables": [table.rename(lambda name: meanings[name].label) for table in tables],
        "charts": charts,
        "left_out": [name for name in meanings if name not in shared],
    }
