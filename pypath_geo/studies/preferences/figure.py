"""Responses drawn over their data. Names are the user's text, so they are never read as mathematics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pypath_geo.display.fonts import any_script
from pypath_geo.display.page.charts import COLOURS
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys.responses import ResponseSettings
from pypath_geo.studies.fitting.figures import MOST_PANELS, add_legend, panels_for
from pypath_geo.studies.preferences.regression import Curve


@any_script()
def response_figure(
    responses: Mapping[str, list[dict[str, Any]]],
    curves: Mapping[tuple[str, str], Curve],
    sea: Mapping[str, Floats],
) -> Figure:
    shown = [(group, response) for group, own in responses.items() for response in own][:MOST_PANELS]
    figure, panels = panels_for(len(shown))
    for axes, (group, response) in zip(panels, shown, strict=True):
        layer = response["layer"]
        counts, edges = np.histogram(sea[layer], 30)
        axes.stairs(0.3 * counts / counts.max(), edges, fill=True, color="#dfe4e9", label="cells of the map")
        curve = curves.get((group, layer))
        ends = [*edges[[0, -1]], *(curve.x[[0, -1]] if curve else response["trapezoid"][1:3])]
        x = np.linspace(min(ends), max(ends), 300)
        axes.plot(x, ResponseSettings(**response).curves()[0](x), color=COLOURS[1], label="response")
        if curve:
            axes.plot(curve.seen_x, curve.seen_y, "o", ms=3.5, color="black", label="data, in classes")
        axes.set_title(group, fontsize=10, parse_math=False)
        axes.set_xlabel(layer, parse_math=False)
        axes.set_ylim(0, max(1.05, min(2, axes.get_ylim()[1])))
    figure.supylabel("Habitat capacity", fontsize=10)
    add_legend(figure, panels)
    return figure
