"""The food web as an SVG diagram."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from pypath_geo.display.page.rendering import render
from pypath_geo.display.page.wording import figure

_WIDTH, _MARGIN = 1000, 70
_LETTER, _LINE = 6.8, 18  # the room that a label takes
_SMALLEST_LINK = 0.02
_KINDS = {"consumer": "#3d8bb9", "producer": "#3aa27a", "detritus": "#a08c6e"}


def food_web_diagram(groups: pd.DataFrame, diet: pd.DataFrame, density: str) -> Markup:
    """Groups by trophic level, sized by biomass and joined by diet.

    `groups` has `trophic_level`, `biomass` and `type`; `diet` is [prey, predator].
    """
    shares = diet.reindex(index=groups.index, columns=groups.index).fillna(0).to_numpy(float)
    levels = groups["trophic_level"].fillna(1).to_numpy(float)
    logs = np.log(groups["biomass"].fillna(0).to_numpy(float).clip(1e-9))
    radii = 5 + (20 if len(groups) < 25 else 11) * (logs - logs.min()) / (np.ptp(logs) or 1)
    height = 380 + 11 * len(groups)
    span = [1, max(levels.max(), 2)], [height - _MARGIN, _MARGIN - 25]
    half_widths = np.maximum(radii, [_LETTER / 2 * len(str(name)) for name in groups.index]) + 8
    x, y = _placed(_across(shares), np.interp(levels, *span), half_widths, radii)

    links: list[dict[str, Any]] = [
        {
            "ends": (prey, predator),
            "path": "M{:.0f},{:.0f} C{:.0f},{:.0f} {:.0f},{:.0f} {:.0f},{:.0f}".format(
                *(x[prey], y[prey], x[prey], middle, x[predator], middle, x[predator], y[predator])
            ),
            "width": float(0.6 + 6 * shares[prey, predator]),
        }
        for prey, predator in np.argwhere(shares >= _SMALLEST_LINK)
        if prey != predator
        for middle in [(y[prey] + y[predator]) / 2]
    ]
    nodes: list[dict[str, Any]] = [
        {
            "name": name,
            "x": x[i],
            "y": y[i],
            "radius": radii[i],
            "colour": _KINDS[
                "detritus" if row["type"] == 2 else "producer" if row["type"] > 0 else "consumer"
            ],
            "note": f"{name}: {figure(row['biomass'])} {density}, trophic level {levels[i]:.1f}",
            "links": [link for link in links if i in link["ends"]],
        }
        for i, (name, row) in enumerate(groups.iterrows())
    ]
    rules = [(float(np.interp(level, *span)), level) for level in range(1, int(span[0][1]) + 1)]
    top = min(0.0, float((y - radii).min()) - 5)
    return render(
        "diagram.svg", width=_WIDTH, top=top, height=height - top, rules=rules, nodes=nodes, links=links
    )


def _across(shares: np.ndarray) -> np.ndarray:
    """Positions from left to right that keep each food chain together: the order of the Fiedler vector."""
    ties = shares + shares.T + 1e-3
    scale = ties.sum(axis=1) ** -0.5
    vector = np.linalg.eigh(scale[:, None] * ties * scale)[1][:, -min(2, len(ties))] * scale
    ranks = np.argsort(np.argsort(vector * np.copysign(1, vector[0])))
    return 1.5 * _MARGIN + (_WIDTH - 2.5 * _MARGIN) * (ranks + 0.5) / len(ranks)


def _placed(
    wanted_x: np.ndarray, wanted_y: np.ndarray, half_widths: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move each circle sideways until it and the label under it are clear; upwards only in a full row."""
    x, y = wanted_x.copy(), wanted_y.copy()
    for i in range(len(x)):
        edge = min(half_widths[i], _WIDTH / 3)
        options = np.linspace(_MARGIN + edge, _WIDTH - edge, 120)
        while True:
            level = (np.abs(y[:i] - y[i]) < radii[:i] + radii[i] + _LINE).nonzero()[0]
            free = (np.abs(options[:, None] - x[level]) > half_widths[level] + half_widths[i]).all(axis=1)
            if free.any():
                break
            y[i] -= 6
        x[i] = options[free][np.abs(options[free] - wanted_x[i]).argmin()]
    return x, y
