"""The page on a result's skill."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import sparse

from pypath_geo.display.maps import draw_shapes
from pypath_geo.display.page.charts import COLOURS, Line, line_chart
from pypath_geo.display.page.rendering import data_url, render
from pypath_geo.foodweb.currency import WET_WEIGHT, in_currency
from pypath_geo.outputs import whole_file
from pypath_geo.results.reader import require_cells
from pypath_geo.results.result import Result
from pypath_geo.studies.observations.table import UNITS
from pypath_geo.studies.skill.scores import over_space, over_time

MOST_MAPS = 24


def write_page(
    result: Result,
    table: pd.DataFrame,
    places: sparse.csr_array | None,
    scores: pd.DataFrame,
    notes: list[str],
    output: Path,
    overwrite: bool,
) -> None:
    charts, maps = [], list[dict[str, Any]]()
    for series, rows in table.groupby("series", sort=False):
        first, means = rows.iloc[0], over_time(rows)
        units = (
            "index"
            if first["relative"]
            else in_currency(UNITS[first["kind"]], result.run.get("currency", WET_WEIGHT))
        )
        when = means.index.to_numpy(float)
        observed = Line("Observed", when, means["value"].to_numpy(), COLOURS[0], dots=True)
        if len(means) > 1:
            charts.append(
                line_chart(str(series), units, [Line("Model", when, means["model"].to_numpy()), observed])
            )
        if first["place"] >= 0 and places is not None and len(maps) < MOST_MAPS:
            maps.append({"series": series, "picture": _residual_map(result, over_space(rows), places)})
    page = render(
        "skill.html",
        title=f"How well “{result.name}” matches the observations",
        count=len(table),
        years=(table["year"].min(), table["year"].max()),
        scores={over: rows.to_dict("records") for over, rows in scores.groupby("over")},
        charts=charts,
        maps=maps,
        notes=[*notes, *result.warnings],
    )
    with whole_file(output, overwrite) as draft:
        draft.write_text(page, encoding="utf-8")


def _residual_map(result: Result, rows: pd.DataFrame, places: sparse.csr_array) -> str:
    """Each cell's mean residual. As a ratio, any empty haul would look a gross error."""
    shares, weights = places[rows["place"].to_numpy(int)], rows["weight"].to_numpy()
    errors, counts = weights * (rows["value"] - rows["model"]).to_numpy() @ shares, weights @ shares
    size = counts * np.average(rows["value"], weights=weights)
    percent = np.clip(
        np.divide(100 * errors, size, out=np.full_like(size, np.nan), where=size > 0), -200, 200
    )
    figure, cells = Figure(figsize=(4.6, 4.6), layout="constrained"), require_cells(result).geometry
    draw_shapes(figure.add_subplot(), cells, percent, "change", "Observed less model, % of the survey's mean")
    return data_url(figure)
