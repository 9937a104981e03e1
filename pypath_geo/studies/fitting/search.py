"""Looking for the lowest misfit in a unit cube. Given the same misfits, a search tries the same points."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from pypath_geo.errors import InputError, import_extra
from pypath_geo.numerics.arrays import Floats
from pypath_geo.studies.fitting.intervals import Residuals, slopes

_MOST_DRAWS = 20_000
_SETTLED = 1e-3  # of the span between the bounds


@dataclass(frozen=True)
class Search:
    misfits: Callable[[Floats], Floats]  # of [point, parameter]; NaN for a failed or forbidden point
    residuals: Residuals
    step: float  # for slopes
    allowed: Callable[[Floats], bool]
    start: Floats
    runs: int
    batch: int | None
    seed: int


def spread_out(allowed: Callable[[Floats], bool], size: int, count: int, seed: int) -> Floats:
    """At least one and up to `count` allowed points, evenly spread."""
    points = list(islice(filter(allowed, qmc.Halton(size, seed=seed).random(_MOST_DRAWS)), count))
    if not points:
        raise InputError("no values within the bounds meet the constraints. Loosen one or the other.")
    return np.array(points)


def bayes(search: Search, acquisition: str) -> None:
    library = import_extra("bayes_opt")
    size = len(search.start)
    count = max(1, min(2 * size + 5, search.runs // 2))
    points = np.vstack([search.start, spread_out(search.allowed, size, count, search.seed)])
    misfits = search.misfits(points)
    while len(points) < search.runs and not np.isnan(misfits).all():
        kinds = library.acquisition
        guide = {
            "ei": kinds.ExpectedImprovement(xi=0.01),
            "ucb": kinds.UpperConfidenceBound(kappa=2.0),
            "pi": kinds.ProbabilityOfImprovement(xi=0.01),
        }[acquisition]
        optimiser = library.BayesianOptimization(
            None,
            {f"{axis:04}": (0, 1) for axis in range(size)},
            acquisition_function=kinds.ConstantLiar(guide, "mean", atol=0, rtol=0),
            random_state=search.seed + len(points),
            verbose=0,
            allow_duplicate_points=True,
        )
        optimiser.set_gp_params(alpha=1e-4, n_restarts_optimizer=1)  # packets make the misfit a little rough
        # The library prints a line for each point that is given twice.
        distinct, first = np.unique(points, axis=0, return_index=True)
        for point, target in zip(distinct, _targets(misfits)[first], strict=True):
            optimiser.register(point, target)
        wanted = min(search.batch or 2, search.runs - len(points))
        with warnings.catch_warnings(action="ignore"):
            new = np.array([list(optimiser.suggest().values()) for _ in range(wanted)])
        points, misfits = np.vstack([points, new]), np.r_[misfits, search.misfits(new)]


def _targets(misfits: Floats) -> Floats:
    """Higher is better. Misfits span powers of ten, which a Gaussian process follows badly without a log."""
    above = _worst_for_missing(misfits) - np.nanmin(misfits)
    return -np.log(above + 0.2 * np.median(above) + 1e-12)


def cma_es(search: Search) -> None:
    library = import_extra("cma")
    size, random = len(search.start), np.random.default_rng(search.seed)
    options = {"bounds": [0, 1], "tolx": _SETTLED, "verbose": -9, "verb_log": 0, "signals_filename": ""}
    options |= {"seed": np.nan, "randn": lambda *shape: random.standard_normal(shape)}
    options |= {"popsize": max(search.batch, 4)} if search.batch else {}
    start = search.start
    if not search.allowed(start):
        start = spread_out(search.allowed, size, 1, search.seed)[0]
    # The library needs two dimensions at least.
    strategy = library.CMAEvolutionStrategy(np.r_[start, [0.5] * (size == 1)], 0.25, options)
    search.misfits(start[None])
    left = search.runs - 1
    while left > 0 and not strategy.stop():
        points = strategy.ask()
        for position in range(len(points)):
            for _ in range(100):
                if search.allowed(points[position][:size]):
                    break
                points[position] = strategy.ask(1)[0]
        misfits = search.misfits(np.array(points)[:left, :size])
        left -= len(points)
        if left > 0:
            with warnings.catch_warnings(action="ignore"):
                strategy.tell(points, _worst_for_missing(misfits).tolist())


def least_squares(search: Search) -> None:
    """Gauss-Newton within a trust region. Each round takes a run for each parameter, all at once."""
    start, last, left = search.start, np.zeros(0), search.runs
    if not search.allowed(start):
        start = spread_out(search.allowed, len(start), 1, search.seed)[0]

    def residuals(points: Floats) -> Floats:
        nonlocal left
        if (left := left - len(points)) < 0:
            raise StopIteration
        return search.residuals(points)

    def at(point: Floats) -> Floats:
        nonlocal last
        last = residuals(point[None])[0]
        if np.isnan(last).any() and left == search.runs - 1:
            raise StopIteration
        return last

    # It asks for slopes only at the point that it has just tried. A start at a bound would hardly move.
    with suppress(StopIteration):
        optimize.least_squares(
            at,
            np.clip(start, 0.02, 0.98),
            lambda point: slopes(residuals, point, last, search.step),
            bounds=(0, 1),
            ftol=1e-4,
            xtol=_SETTLED / 10,
            max_nfev=search.runs,
        )


def _worst_for_missing(misfits: Floats) -> Floats:
    known = misfits[~np.isnan(misfits)]
    return np.nan_to_num(misfits, nan=known.max() + 0.1 * np.ptp(known) + 1e-9 if len(known) else 0)
