"""Which designs to run: each unit alone, and then those that the runs so far make most promising."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from pypath_geo.numerics.arrays import Floats
from pypath_geo.studies.design.aims import Aims
from pypath_geo.studies.design.annealing import Problem, anneal, label
from pypath_geo.studies.design.surrogate import Surrogate, Terms
from pypath_geo.studies.design.units import Choice

BATCH = 6  # designs between fits. It is fixed, so that the number of workers cannot change the answer
_STEPS_PER_UNIT = 150

# Gives the changes in every outcome, as [design, outcome]. They are NaN where a run failed.
Evaluate = Callable[[Sequence[Choice]], Floats]


class Search:
    """`costs` is a matrix C, such that x C x comes off a design's score."""

    def __init__(self, evaluate: Evaluate, aims: Aims, shares: Floats, coupling: Floats, seed: int) -> None:
        self._evaluate, self._aims, self._shares, self._coupling = evaluate, aims, shares, coupling
        self._random = np.random.default_rng(seed)
        self.designs = np.vstack([np.zeros(len(shares), bool), np.eye(len(shares), dtype=bool)])
        self.changes = evaluate(list(self.designs))

    @property
    def values(self) -> Floats:
        """[design, aim]."""
        return np.asarray(self.changes @ self._aims.weights.T)

    def ranked(self, most: float, costs: Floats) -> tuple[np.ndarray, Floats]:
        """The designs that were run and fit the area, best first, and every design's score less its costs.

        Those that keep all aims come first, and then the nearest to that.
        """
        values, designs = self.values, self.designs
        merits = values[:, 0] - ((designs @ costs) * designs).sum(axis=1)
        order = np.lexsort([designs @ self._shares, -merits, self._aims.shortfalls(values).sum(axis=1)])
        return order[((designs @ self._shares <= most) & np.isfinite(merits))[order]], merits

    def spend(self, runs: int, most: float, costs: Floats) -> int:
        """Run up to this many more designs within the area, and return how many that was."""
        before, known = len(self.designs), {each.tobytes() for each in self.designs}
        untried = list(
            islice(
                (each for each in _all_within(self._shares, most) if each.tobytes() not in known), runs + 1
            )
        )
        if len(untried) <= runs:
            self._run(untried)
        else:
            alone = np.nan_to_num(self.changes[1 : 1 + len(self._shares)] - self.changes[0])
            terms = Terms(alone, self._shares, self._coupling, most)
            models = [Surrogate(terms, own) for own in self._aims.weights @ alone.T]
            while (left := before + runs - len(self.designs)) > 0:
                if not self._run(self._propose(models, min(BATCH, left), most, costs, left / runs)):
                    break
        return len(self.designs) - before

    def _run(self, designs: list[Choice]) -> bool:
        if designs:
            self.designs = np.vstack([self.designs, *designs])
            self.changes = np.vstack([self.changes, self._evaluate(designs)])
        return bool(designs)

    @threadpool_limits.wrap(limits=1)  # more threads would only wait for each other, and change the rounding
    def _propose(
        self, models: list[Surrogate], count: int, most: float, costs: Floats, left: float
    ) -> list[Choice]:
        """Thompson sampling, which grows less bold as the share of the runs that is `left` falls."""
        order, merits = self.ranked(most, costs)
        values, best = self.values - self.values[0], self.designs[order[0]]
        fitted = np.flatnonzero((self.designs.sum(axis=1) > 1) & np.isfinite(merits))
        spread = max(np.ptp(merits[order]), 1e-12)
        regrets = np.minimum(abs(merits[order[0]] - merits[fitted]) / spread, 2)
        for aim, model in enumerate(models):
            model.fit(self.designs[fitted].astype(float), values[fitted, aim], regrets)

        tried, proposed = [label(each) for each in self.designs], []
        sizes = np.nanmax(abs(values[1 : 1 + len(best)]), axis=0) + 1e-12  # of one unit's effects
        least = self._aims.least - self.values[0, 1:]
        for number in range(count):
            boldness = number / (BATCH - 1) * min(1, 0.2 + left)
            matrices = np.array([model.draw(self._random, boldness) for model in models])
            matrices[0] -= costs
            gain = max(sizes[0], float(abs(costs).max()))
            problem = Problem(matrices, least, 10 * gain / sizes[1:], self._shares, most)
            found = [
                anneal(problem, best, np.sort(tried), heat * gain, _STEPS_PER_UNIT * len(best), self._key())
                for heat in (1.0, 0.2, 0.02)
            ]
            design, merit = max(found, key=lambda each: each[1])
            if np.isfinite(merit):
                proposed.append(design)
                tried.append(label(design))
        return proposed

    def _key(self) -> np.uint64:
        return self._random.integers(2**64, dtype=np.uint64)


def _all_within(shares: Floats, most: float) -> Iterator[Choice]:
    """Every set of units that fits, the smaller sets first."""
    sets: list[tuple[int, ...]] = [()]
    for members in sets:
        yield np.isin(np.arange(len(shares)), members)
        room, start = most - shares[list(members)].sum(), members[-1] + 1 if members else 0
        sets += [(*members, int(unit)) for unit in start + np.flatnonzero(shares[start:] <= room)]
