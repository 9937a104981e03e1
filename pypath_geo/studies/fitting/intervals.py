"""How closely the data fix each parameter, from the slopes of the residuals at the best fit."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from pypath_geo.numerics.arrays import Floats, Ints

CONFIDENCE = 0.95
_POOLED_POINTS = 2  # a series' variance is drawn towards that of all, as if by this many more points

# Of [point, parameter] in the unit cube, as [point, observation]; NaN for a failed or forbidden point.
Residuals = Callable[[Floats], Floats]


def slopes(residuals: Residuals, point: Floats, at_point: Floats, step: float) -> Floats:
    """[observation, parameter], by a step towards the middle, or where that fails the other way."""
    found = np.full((len(point), len(at_point)), np.nan)
    for sign in 1, -1:
        steps = sign * np.where(point < 0.5, step, -step)
        wanted = np.isnan(found).any(axis=1) & (abs(point + steps - 0.5) <= 0.5)
        if wanted.any():
            found[wanted] = (residuals(point + np.diag(steps)[wanted]) - at_point) / steps[wanted, None]
    return np.nan_to_num(found).T


def half_widths(slopes: Floats, residuals: Floats, series: Ints, scales: int) -> Floats:
    """Of each parameter's interval, in the unit cube. `scales` counts the indices whose scale was fitted.

    Each series has its own variance. What the data leave open keeps a variance of 1, and so spans its bounds.
    """
    free = len(residuals) - scales - int(np.linalg.matrix_rank(slopes))
    if free < 1:
        return np.ones(slopes.shape[1])
    squares = residuals**2 * len(residuals) / free
    pooled = max(float(squares.mean()), 1e-300)
    own = (np.bincount(series, squares) + _POOLED_POINTS * pooled) / (np.bincount(series) + _POOLED_POINTS)
    scaled, prior = slopes / np.sqrt(pooled), np.eye(slopes.shape[1])
    inverse = np.linalg.pinv(scaled.T @ scaled + prior, rcond=0, hermitian=True)
    covariance = inverse @ ((scaled.T * own[series] / pooled) @ scaled + prior) @ inverse
    return np.asarray(stats.t.ppf((1 + CONFIDENCE) / 2, free) * np.sqrt(abs(covariance.diagonal())))


def aicc(residuals: Floats, parameters: int) -> float:
    """Akaike's criterion with its correction for small samples, as EwE gives it."""
    n, k = len(residuals), parameters
    if n <= k + 1:
        return np.nan
    return float(
        n * np.log(max(float(residuals @ residuals), 1e-300) / n) + 2 * k + 2 * k * (k + 1) / (n - k - 1)
    )
