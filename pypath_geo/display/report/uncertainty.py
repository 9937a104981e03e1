"""What the report says of an ensemble: how far its members agree."""

import json
import re
from typing import Any

import pandas as pd
from markupsafe import Markup

from pypath_geo.display.page.charts import COLOURS, Line, line_chart
from pypath_geo.display.page.wording import period_label
from pypath_geo.results.comparing.matching import Matched
from pypath_geo.results.reader import meaning_of


def uncertainties(matched: Matched) -> list[dict[str, Any]]:
    """One entry for each result that is an ensemble."""
    found = []
    for result, label in zip(matched.results, matched.labels, strict=True):
        if "ensemble" not in result.run:
            continue
        table, about = result.table("uncertainty"), json.loads(result.run["ensemble"])
        levels = sorted(column for column in table if re.fullmatch(r"q\d\d", column))
        low, high = levels[0], levels[-1]
        blocks = []
        for variable, rows in table.groupby("variable", sort=False):
            rows = rows[rows["mean"].abs().groupby(rows["name"]).transform("max") > 0]
            last = rows[rows["start_date"] == rows["start_date"].max()].sort_values(
                "percent", ascending=False
            )
            meaning = meaning_of(result, str(variable))
            own_meanings = {name: meaning_of(result, str(variable), name) for name in last["name"]}
            titles = {name: own.title for name, own in own_meanings.items() if own.per == "indicator"}
            charts = [
                _chart(
                    titles.get(name, str(name)),
                    own_meanings[name].units,
                    own,
                    (low, high),
                    about["baseline"],
                )
                for name, own in rows.groupby("name", sort=False)
            ]
            changes = last[["name", "percent", f"percent_{low}", f"percent_{high}", "decline"]]
            changes = changes.replace({"name": titles})
            blocks.append({"meaning": meaning, "rows": changes.to_numpy().tolist(), "charts": charts})
        start, end = (day.date() for day in result.frames[["start_date", "end_date"]].iloc[-1])
        span = int(high[1:]) - int(low[1:])
        found.append(
            {"label": label, "when": period_label(start, end), "span": span, "blocks": blocks, **about}
        )
    return found


def _chart(name: str, units: str, rows: pd.DataFrame, band: tuple[str, str], baseline: str | None) -> Markup:
    years = (rows["start_date"].dt.year + (rows["start_date"].dt.month - 1) / 12).to_numpy()
    edges = rows[band[0]].to_numpy(float), rows[band[1]].to_numpy(float)
    lines = [Line(baseline, years, rows["baseline"].to_numpy(float), COLOURS[0])] if baseline else []
    return line_chart(name, units, [*lines, Line("Mean", years, rows["mean"].to_numpy(float), band=edges)])
