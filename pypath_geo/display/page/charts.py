"""Line charts as SVG, which need no script and print sharply."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from pypath_geo.display.page.rendering import render
from pypath_geo.display.page.wording import figure
from pypath_geo.results.scales import round_step

# Grey for a baseline, then Okabe and Ito's colours.
COLOURS = ["#6b7785", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]

_WIDTH, _HEIGHT = 250, 140
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 236, 8, 120
_SIZES = {1: "", 1e3: "thousand", 1e6: "million", 1e9: "billion", 1e12: "trillion"}


class Line(NamedTuple):
    label: str
    x: np.ndarray  # years
    y: np.ndarray
    colour: str = COLOURS[1]
    band: tuple[np.ndarray, np.ndarray] | None = None  # the low and high edge of its uncertainty
    dots: bool = False  # for observations, which are not joined


def line_chart(title: str, units: str, lines: Sequence[Line], marks: Sequence[float] = ()) -> Markup:
    """One small chart. `marks` are years to rule, such as a closure's first."""
    years = np.concatenate([line.x for line in lines])
    first, last = years.min(), max(years.max(), years.min() + 1)
    levels = _levels(np.concatenate([values for line in lines for values in (line.y, *(line.band or ()))]))
    size = max(size for size in _SIZES if size == 1 or np.abs(levels).max() >= 2 * size)

    def x_of(x: Any) -> Any:
        return np.interp(x, [first, last], [_LEFT, _RIGHT])

    def y_of(y: Any) -> Any:
        return np.interp(y, levels[[0, -1]], [_BOTTOM, _TOP])

    def points(x: np.ndarray, y: np.ndarray) -> str:
        known = np.isfinite(y)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x_of(x[known]), y_of(y[known]), strict=True))

    drawn = [
        {
            "colour": line.colour,
            "dots": line.dots,
            "points": points(line.x, line.y),
            "band": line.band
            and f"{points(line.x, line.band[0])} {points(line.x[::-1], line.band[1][::-1])}",
            "end": (float(x_of(line.x[-1])), float(y_of(line.y[-1]))) if np.isfinite(line.y[-1]) else None,
            "note": f"{line.label}: {figure(line.y[-1])} {units} at the end",
        }
        for line in lines
    ]
    year_step = max(1, round_step(last - first, 4))
    ticks = np.arange(np.ceil(first / year_step) * year_step, last + 1e-9, year_step)
    return render(
        "chart.svg",
        title=title,
        units=f"{_SIZES[size]} {units}".strip(),
        lines=drawn,
        levels=[(float(y_of(level)), figure(level / size)) for level in levels],
        ticks=[(float(x_of(year)), int(year)) for year in ticks],
        marks=[float(x_of(year)) for year in marks if first < year <= last],
        box={
            "width": _WIDTH,
            "height": _HEIGHT,
            "left": _LEFT,
            "right": _RIGHT,
            "top": _TOP,
            "bottom": _BOTTOM,
        },
    )


def _levels(values: np.ndarray) -> np.ndarray:
    """Round heights around the values. They span at least a fifth of their size, so steady looks steady."""
    values = values[np.isfinite(values)]
    if not (np.abs(values) > 1e-100).any():
        return np.array([0.0, 1.0])
    margin = max(0, 0.2 * np.abs(values).max() - np.ptp(values)) / 2
    low, high = values.min() - margin, values.max() + margin
    step = round_step(high - low, 4)
    return step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
