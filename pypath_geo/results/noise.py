"""Telling change from chance."""

import json
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pypath_geo.results.reader import ResultReader

STANDARD_ERRORS = 2  # chance alone goes this far about one time in twenty

Noise = Literal["none", "measured", "unknown"]


def noise_of_change(base_error: np.ndarray, other_error: np.ndarray) -> np.ndarray:
    """The standard error of a difference. Runs with one seed share some chance, so for them it errs high."""
    return np.hypot(base_error, other_error)


def stands_out(change: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Whether a change is clear. With unknown noise, which is NaN, it is not."""
    return np.abs(change) >= STANDARD_ERRORS * noise


def may_be_chance(change: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Whether a change is known to lie within the noise."""
    return ~stands_out(change, noise) & ~np.isnan(change + noise)


def mean_errors(result: ResultReader, variable: str) -> pd.DataFrame:
    """The standard errors of `result.means(variable)`: 0 without chance, and NaN if they are unknown."""
    means = result.means(variable)
    if f"{variable}_noise" not in result.variables.index:
        return pd.DataFrame(np.nan if has_chance(result) else 0.0, means.index, means.columns)
    # At worst, all the cells err the same way.
    errors = result.means(f"{variable}_noise")
    if "mean_noise" not in result.tables:
        return errors
    rows = result.table("mean_noise")
    measured = rows[rows["variable"] == variable].pivot(index="date", columns="name", values="noise")
    measured = measured.reindex(index=result.frames["end_date"], columns=means.columns).set_axis(means.index)
    return measured.fillna(errors)


def has_chance(result: ResultReader) -> bool:
    """Whether another seed would give other numbers."""
    variables = result.variables.index
    if "biomass_noise" in variables:
        return True
    if "packets" in result.run:  # those of stanzas meet chance only as they move
        return (result.cells is not None and len(result.cells) > 1) or _has_life_history(result)
    return "count" in variables or "cohorts" in json.loads(result.run.get("scenario", "{}"))


def noise_of(results: Sequence[ResultReader]) -> Noise:
    """How much is known of the noise in these results together."""
    states = {_noise_of(result) for result in results}
    return "unknown" if "unknown" in states else "measured" if "measured" in states else "none"


def unknown_noise_note(result: ResultReader) -> str:
    note = f"{result} has chance in it, and its noise is unknown, so any change may be chance."
    can_measure = "scenario" in result.run and "ensemble" not in result.run
    return note + " Run it again with output.noise = true, which is the default." * can_measure


def _noise_of(result: ResultReader) -> Noise:
    if "biomass_noise" not in result.variables.index:
        return "unknown" if has_chance(result) else "none"
    return "unknown" if result.means("biomass_noise").isna().any(axis=None) else "measured"


def _has_life_history(result: ResultReader) -> bool:
    groups = json.loads(result.run.get("scenario", "{}")).get("groups", {})
    return any("life_history" in keys for keys in groups.values())
