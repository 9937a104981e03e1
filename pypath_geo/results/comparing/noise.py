"""Telling change from chance."""

import json
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pypath_geo.results.reader import ResultReader

STANDARD_ERRORS = 2  # chance alone goes this far about one time in twenty

Noise = Literal["none", "measured", "unknown"]


def stands_out(change: np.ndarray, base_noise: np.ndarray, other_noise: np.ndarray) -> np.ndarray:
    """Whether a change is clear, given each side's standard error. With an error of NaN it is not."""
    return np.abs(change) >= STANDARD_ERRORS * np.hypot(base_noise, other_noise)


def has_chance(result: ResultReader) -> bool:
    """Whether another seed would give other numbers."""
    variables = result.variables.index
    if "packets" in result.run:  # those of stanzas meet chance only as they move
        return (result.cells is not None and len(result.cells) > 1) or _has_life_history(result)
    return "count" in variables or "cohorts" in json.loads(result.run.get("scenario", "{}"))


def noise_of(results: Sequence[ResultReader]) -> Noise:
    """How much is known of the noise in these results together."""
    states = {_noise_of(result) for result in results}
    return "unknown" if "unknown" in states else "measured" if "measured" in states else "none"


def unknown_noise_note(result: ResultReader) -> str:
    return (
        f"{result} has chance in it, and its noise is unknown, so any change may be chance. "
        "Run it again with output.noise = true, which is the default."
    )


def _noise_of(result: ResultReader) -> Noise:
    if "biomass_noise" not in result.variables.index:
        return "unknown" if has_chance(result) else "none"
    return "unknown" if result.means("biomass_noise").isna().any(axis=None) else "measured"


def _has_life_history(result: ResultReader) -> bool:
    groups = json.loads(result.run.get("scenario", "{}")).get("groups", {})
    return any("life_history" in keys for keys in groups.values())
