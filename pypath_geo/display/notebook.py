"""What a result shows of itself in a notebook."""

import pandas as pd

from pypath_geo.display.page.rendering import render
from pypath_geo.results.comparing.matching import percent_change
from pypath_geo.results.reader import names_of
from pypath_geo.results.result import Result

_SUMMED_UP = ("biomass", "fleet_catch")


def summary_html(result: Result) -> str:
    names = {variable: names_of(result, variable) for variable in result.variables.index}
    tables = _against_baseline(result) if "baseline" in result.run else _first_and_last(result)
    return render("notebook.html", result=result, names=names, tables=tables)


def _first_and_last(result: Result) -> list[tuple[str, list[object], pd.DataFrame]]:
    """Each table's title, its two headings, and its rows."""
    tables = []
    for variable, meaning in result.variables.filter(_SUMMED_UP, axis=0).iterrows():
        means = result.means(str(variable))
        years = means.groupby(means.index.year).mean()
        rows = pd.DataFrame({"baseline": years.iloc[0], "other": years.iloc[-1], "clear": True})
        rows["percent"] = percent_change(years.to_numpy()[0], years.to_numpy()[-1], years.max().to_numpy())
        tables.append((f"{meaning['title']} ({meaning['units']})", list(years.index[[0, -1]]), rows))
    return tables


def _against_baseline(result: Result) -> list[tuple[str, list[object], pd.DataFrame]]:
    summary = result.table("summary")
    last = summary[
        summary["variable"].isin(_SUMMED_UP) & (summary["start_date"] == summary["start_date"].max())
    ]
    headings: list[object] = [result.run["baseline"], result.run["other"]]
    return [
        (
            f"{variable} ({rows['units'].iloc[0]}) from {rows['start_date'].iloc[0]:%Y-%m}",
            headings,
            rows.set_index("name").assign(clear=lambda table: table.get("clear", True)),  # format 1 lacks it
        )
        for variable, rows in last.groupby("variable")
    ]
