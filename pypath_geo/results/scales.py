"""Colour scales, shared by the QGIS styles, the figures and the report. All suit colour-blind readers."""

import math
from itertools import pairwise

import numpy as np

# Viridis and magma (van der Walt and Smith, CC0), and RdBu (Cynthia Brewer's ColorBrewer, Apache 2.0).
RAMPS = {
    "amount": "#440154 #482475 #414487 #355f8d #2a788e #21918c #22a884 #44bf70 #7ad151 #bddf26 #fde725",
    "change": "#b2182b #d6604d #f4a582 #fddbc7 #efefef #d1e5f0 #92c5de #4393c3 #2166ac",
    "chance": "#fcfdbf #fecf92 #fe9f6d #f7705c #de4968 #b73779 #8c2981 #641a80 #3b0f70",
}
NO_DATA, UNCLEAR, CLOSURE, OLD_CLOSURE = "#a9a9a9", "#d8d8d8", "#e66101", "#6f6f6f"

SMALL = 0.5  # percent; less counts as no change
_RISES = [SMALL, 2, 5, 15, 40, 100]


def colours(scale: str, count: int) -> list[str]:
    """Evenly spaced colours of a ramp."""
    stops = np.array([list(bytes.fromhex(stop[1:])) for stop in RAMPS[scale].split()])
    wanted, known = np.linspace(0, 1, count), np.linspace(0, 1, len(stops))
    channels = np.column_stack([np.interp(wanted, known, channel) for channel in stops.T])
    return [f"#{bytes(colour).hex()}" for colour in channels.round().astype(np.uint8)]


# Every map of percentages has these classes. Each fall undoes its rise, as -50% undoes +100%.
PERCENT_EDGES = [*(-100 * rise / (100 + rise) for rise in reversed(_RISES)), *map(float, _RISES)]
PERCENT_TICKS = [f"{float(f'{edge:.2g}'):+g}%".replace("-", "−") for edge in PERCENT_EDGES]
PERCENT_LABELS = [
    f"below {PERCENT_TICKS[0]}",
    *(f"{lower} to {upper}" for lower, upper in pairwise(PERCENT_TICKS)),
    f"above {PERCENT_TICKS[-1]}",
]
_FALL_COLOURS = ["#67001f", "#b2182b", "#d6604d", "#ec9173", "#f7b89c", "#fddbc7"]
_RISE_COLOURS = ["#d1e5f0", "#a7d0e4", "#78b4d5", "#4393c3", "#2166ac", "#053061"]
PERCENT_COLOURS = [*_FALL_COLOURS, "#efefef", *_RISE_COLOURS]
NO_PERCENT_LABEL = "too little to compare"
CLOSURE_LABELS = ["new closure", "closed in both runs", "closed only in the baseline"]
UNCLEAR_LABELS = {"measured": "no clear change", "unknown": "may be chance (noise unknown)"}


def round_step(span: float, most: int) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that covers the span in `most` steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor * most >= span * (1 - 1e-9))


def round_range(scale: str, low: float, high: float) -> tuple[float, float]:
    """Round limits around the values: about zero for a change, and 0 to 1 for a chance."""
    size = max(abs(low), abs(high))
    if scale == "ratio":
        return PERCENT_EDGES[0], PERCENT_EDGES[-1]
    if scale == "chance" or not 1e-100 < size < math.inf:
        return (-1.0 if scale == "change" else 0.0), 1.0
    if scale == "change":
        limit = float(f"{5 * round_step(size, 5):.6g}")
        return -limit, limit
    if high - low < 0.01 * size:  # stretching an even map over the whole ramp would show only noise
        low, high = min(low, 0), max(high, 0)
    step = round_step(high - low, 10)
    low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    return float(f"{low:.6g}"), float(f"{high:.6g}")
