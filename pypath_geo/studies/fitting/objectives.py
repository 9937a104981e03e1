"""How far predictions are from observations. Lower is better. A new objective is one entry in OBJECTIVES."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.numerics.arrays import Floats, Ints

LEAST_SIGMA = 0.01  # a series of one point can be matched exactly, and must not then outweigh the rest
_TINY = 1e-20


class Pairs(NamedTuple):
    observed: Floats
    predicted: Floats
    weight: Floats
    series: Ints

    @property
    def error(self) -> Floats:
        return self.observed - self.predicted

    @property
    def log_ratio(self) -> Floats:
        return np.log(self.observed / np.maximum(self.predicted, _TINY))

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weight))

    def series_mean(self, values: Floats) -> Floats:
        """For each pair, the weighted mean over its series."""
        sums, weights = (np.bincount(self.series, each) for each in (values * self.weight, self.weight))
        return sums[self.series] / weights[self.series]


def _nrmse(pairs: Pairs) -> float:
    relative = np.sqrt(pairs.series_mean(pairs.error**2)) / np.maximum(
        pairs.series_mean(pairs.observed), _TINY
    )
    share = pairs.weight / np.bincount(pairs.series)[pairs.series]
    return 100 * float(np.average(relative, weights=share))


def _negative_log_likelihood(pairs: Pairs) -> float:
    """Of normal errors in the logarithms, with each series' most likely variance."""
    squares = pairs.log_ratio**2
    variance = np.maximum(pairs.series_mean(squares), LEAST_SIGMA**2)
    return float(pairs.weight @ (np.log(2 * np.pi * variance) + squares / variance) / 2)


class Objective(NamedTuple):
    title: str
    misfit: Callable[[Pairs], float]
    residuals: Callable[[Pairs], Floats]  # before weights; intervals and AICc rest on their squares
    in_logs: bool = False
    takes_zeros: bool = False
    is_least_squares: bool = False  # whether the misfit is least where those squares are


def _log_ratio(pairs: Pairs) -> Floats:
    return pairs.log_ratio


def _error(pairs: Pairs) -> Floats:
    return pairs.error


def _relative_error(pairs: Pairs) -> Floats:
    return pairs.error / np.maximum(pairs.series_mean(pairs.observed), _TINY)


OBJECTIVES = {
    "log_ratios": Objective(
        "Sum of squared log ratios",
        lambda p: float(p.weight @ p.log_ratio**2),
        _log_ratio,
        in_logs=True,
        is_least_squares=True,
    ),
    "log_likelihood": Objective(
        "Negative log-likelihood", _negative_log_likelihood, _log_ratio, in_logs=True
    ),
    "rmse": Objective(
        "RMSE", lambda p: p.mean(p.error**2) ** 0.5, _error, takes_zeros=True, is_least_squares=True
    ),
    "nrmse": Objective("NRMSE (%)", _nrmse, _relative_error, takes_zeros=True),
    "mape": Objective("MAPE (%)", lambda p: 100 * p.mean(np.abs(p.error) / p.observed), _relative_error),
    "mae": Objective("MAE", lambda p: p.mean(np.abs(p.error)), _error, takes_zeros=True),
}


class Scorer:
    """Scores predictions of a table with `series`, `value`, `weight`, `relative` and `held_out`."""

    def __init__(self, table: pd.DataFrame, objective: Objective) -> None:
        self._objective = objective
        self._held_out, self._relative = (table[name].to_numpy(bool) for name in ("held_out", "relative"))
        values, weights = (table[name].to_numpy(float) for name in ("value", "weight"))
        self._pairs = Pairs(values, values, weights, pd.factorize(table["series"])[0])
        # Held-out years must not set an index's scale, unless it has no others.
        has_others = ~table.groupby("series")["held_out"].transform("all").to_numpy(bool)
        self._scaling = self._pairs._replace(weight=np.where(self._held_out & has_others, 0, weights))

    def scales(self, predicted: Floats) -> Floats:
        """What each prediction is multiplied by: its index's catchability, or 1 for an absolute series."""
        pairs = self._scaling._replace(predicted=predicted)
        if self._objective.in_logs:
            scale = np.exp(pairs.series_mean(pairs.log_ratio))
        else:
            scale = pairs.series_mean(pairs.observed) / np.maximum(pairs.series_mean(predicted), _TINY)
        return np.where(self._relative, scale, 1)

    def residuals(self, predicted: Floats) -> Floats:
        """Weighted, of the fitted years."""
        pairs = self._pairs._replace(predicted=predicted * self.scales(predicted))
        pairs = Pairs._make(column[~self._held_out] for column in pairs)
        return np.asarray(np.sqrt(pairs.weight) * self._objective.residuals(pairs))

    @property
    def series(self) -> Ints:
        """Of each residual."""
        return self._pairs.series[~self._held_out]

    @property
    def fitted_scales(self) -> int:
        return len(set(self._pairs.series[self._relative & ~self._held_out]))

    def misfits(self, predicted: Floats) -> tuple[float, float]:
        """In the fitted years, and in those held out (NaN if there are none)."""
        pairs = self._pairs._replace(predicted=predicted * self.scales(predicted))
        fitted, held_out = (
            self._objective.misfit(Pairs._make(column[rows] for column in pairs)) if rows.any() else np.nan
            for rows in (~self._held_out, self._held_out)
        )
        return fitted, held_out
