"""A generalised additive model with a log link, so that its curves multiply as responses do.

Each layer has a penalised spline. Cross-validation over blocks of cells sets the penalty, and decides which
layers are worth keeping.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.linear_model import TweedieRegressor
from sklearn.preprocessing import SplineTransformer
from threadpoolctl import threadpool_limits

from pypath_geo.numerics.arrays import Floats, Ints

HAULS, PRESENCES = 1.5, 1.0  # Tweedie powers: catches with zeros among them, and a Poisson point process
FOLDS = 5
_KNOTS, _POINTS = 8, 17
_PENALTIES = (100.0, 10.0, 1.0, 0.1)
_FREE = 100.0  # columns this much larger are all but free of the penalty


class Sample(NamedTuple):
    layers: pd.DataFrame  # [record, layer]
    values: Floats
    weights: Floats
    levels: pd.DataFrame  # [record, factor], such as the year: each class has a level that is of no interest
    blocks: Ints  # records of one block are held out together
    power: float


class Curve(NamedTuple):
    x: Floats
    y: Floats  # with a top of 1
    seen_x: Floats  # the data, in classes, with the other layers' effects taken out
    seen_y: Floats


@threadpool_limits.wrap(limits=1)  # the matrices are small, and more threads only wait for each other
def fit_curves(sample: Sample) -> dict[str, Curve]:
    """For the layers that help to predict blocks that were held out."""
    values = sample.values / (np.average(sample.values, weights=sample.weights) if sample.power > 1 else 1)
    sample = sample._replace(values=values)
    bases = {name: _Basis(x.to_numpy()) for name, x in sample.layers.items() if x.nunique() > 1}

    def held_out(names: list[str], penalty: float) -> Floats:
        """Each block's deviance."""
        columns, losses = _columns(sample, [bases[name] for name in names]), np.zeros(len(values))
        for fold in range(FOLDS):
            out = sample.blocks % FOLDS == fold
            if out.any() and values[~out].any():
                model = _fitted(sample, columns, ~out, penalty)
                losses[out] = _loss(values[out], model.predict(columns[out]), sample.power)
        return np.bincount(sample.blocks, losses * sample.weights).astype(float)

    kept = list(bases)
    penalty = min(_PENALTIES, key=lambda each: held_out(kept, each).sum())
    while kept:
        whole = held_out(kept, penalty)
        gains = {name: held_out([each for each in kept if each != name], penalty) - whole for name in kept}
        # In standard errors. A layer must gain more than one.
        clear = {
            name: gain.sum() / (gain.std() * np.sqrt(len(gain)) + 1e-300) for name, gain in gains.items()
        }
        if clear[weakest := min(clear, key=clear.__getitem__)] > 1:
            break
        kept.remove(weakest)
    return _curves(sample, {name: bases[name] for name in kept}, penalty)


class _Basis:
    """B-splines, summed so that a ridge penalty falls on the differences of their coefficients."""

    def __init__(self, x: Floats) -> None:
        self.knots = np.unique(np.quantile(x, np.linspace(0.005, 0.995, _KNOTS)))
        if len(self.knots) < 2:
            self.knots = np.array([x.min(), x.max()])
        self._splines = SplineTransformer(knots=self.knots[:, None], degree=2).fit(x[:, None])
        self.columns = self(x)

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(self._splines.transform(x[:, None])[:, ::-1].cumsum(axis=1)[:, :-1])


def _columns(sample: Sample, bases: list[_Basis]) -> Floats:
    levels = _FREE * pd.get_dummies(sample.levels.astype(str)).to_numpy(float)
    return np.hstack([*(basis.columns for basis in bases), levels])


def _fitted(sample: Sample, columns: Floats, rows: np.ndarray, penalty: float) -> TweedieRegressor:
    weights = sample.weights[rows]
    model = TweedieRegressor(
        power=sample.power, link="log", alpha=penalty / weights.sum(), solver="newton-cholesky"
    )
    with warnings.catch_warnings(action="ignore"):  # it goes on with another solver, and says so
        return model.fit(columns[rows], sample.values[rows], sample_weight=weights)


def _loss(values: Floats, means: Floats, power: float) -> Floats:
    """Half the deviance, but for what does not depend on the means."""
    if power == 1:
        return np.asarray(means - values * np.log(means))
    return np.asarray(means ** (2 - power) / (2 - power) - values * means ** (1 - power) / (1 - power))


def _curves(sample: Sample, bases: dict[str, _Basis], penalty: float) -> dict[str, Curve]:
    columns = _columns(sample, list(bases.values()))
    model = _fitted(sample, columns, np.ones(len(columns), bool), penalty)
    means, start, curves = model.predict(columns), 0, {}
    for name, basis in bases.items():
        own = model.coef_[start : (start := start + basis.columns.shape[1])]
        x = np.interp(np.linspace(0, 1, _POINTS), np.linspace(0, 1, len(basis.knots)), basis.knots)
        top, seen = (basis(x) @ own).max(), sample.layers[name].to_numpy()
        classes = np.searchsorted(x[1:-1], seen)
        others = means / np.exp(basis.columns @ own - top)
        counts, seen_x, caught, expected = (
            np.bincount(classes, sample.weights * each) for each in (1, seen, sample.values, others)
        )
        some = counts > 0
        curves[name] = Curve(
            x, np.exp(basis(x) @ own - top), seen_x[some] / counts[some], caught[some] / expected[some]
        )
    return curves
