"""A picture of a grid's cells and links."""

import base64
import html
import io
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pypath_geo.errors import InputError, suggestion
from pypath_geo.geometry.antimeridian import full_turn
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.grid.summary import piece_of_each_cell

_WATER, _CUT_OFF, _EDGE, _LINK = "#d6e8f5", "#f4a259", "#4d7ea8", "#b23a48"
_MOST_IN_NOTEBOOK = 20_000  # cells; more take too long to draw unasked


def draw(grid: Tessellation, axes: Axes, column: str | None, links: bool, **style: Any) -> Axes:
    cells = grid.cells
    fill: dict[str, Any]
    if column is None:
        fill = {"color": np.where(piece_of_each_cell(cells, grid.borders) > 0, _CUT_OFF, _WATER)}
    elif column in cells:
        fill = {"column": column, "legend": True}
    else:
        raise InputError(f'The grid has no column "{column}". {suggestion(column, cells.columns)}')
    width = float(np.clip(15 / np.sqrt(len(cells)), 0.05, 0.8))
    cells.plot(ax=axes, **{"edgecolor": _EDGE, "linewidth": width, **fill, **style})
    if links:
        shapes = cells.geometry.to_numpy()
        centres = shapely.centroid(shapes)
        outside = ~shapely.contains(shapes, centres)
        centres[outside] = shapely.point_on_surface(shapes[outside])
        ends = shapely.get_coordinates(centres)[grid.borders[["a", "b"]].to_numpy(int)]
        across_the_map = np.abs(ends[:, 0, 0] - ends[:, 1, 0]) > (full_turn(cells.crs) or np.inf) / 2
        axes.add_collection(
            LineCollection(list(ends[~across_the_map]), colors=_LINK, linewidths=width, alpha=0.6)
        )
    return axes


def as_html(grid: Tessellation, summary: str) -> str:
    text = f"<pre>{html.escape(summary)}</pre>"
    if len(grid) > _MOST_IN_NOTEBOOK:
        return text
    figure, image = Figure(figsize=(5, 5)), io.BytesIO()
    draw(grid, figure.subplots(), None, links=False).set_axis_off()
    figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
    encoded = base64.b64encode(image.getvalue()).decode()
    return f'{text}<img alt="Map of the cells" src="data:image/png;base64,{encoded}">'
