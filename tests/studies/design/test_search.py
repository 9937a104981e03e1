"""The search, on a made-up sea whose best design is known."""

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.studies.design.aims import Aims
from pypath_geo.studies.design.search import Search

SIDE = 4


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_finds_the_optimum_of_interacting_units_with_few_of_the_runs(seed):
    random, count = np.random.default_rng(seed), SIDE**2
    y, x = np.divmod(np.arange(count), SIDE)
    touching = (abs(x - x[:, None]) + abs(y - y[:, None]) == 1).astype(float)
    stock, shares = random.uniform(0.3, 1, count), random.uniform(0.5, 1.5, count) / count
    income = stock * random.uniform(0, 1, count)

    def evaluate(designs):
        """A unit gains more as more of its neighbours close, and displaced effort takes some back."""
        closed = np.array(designs, float)
        sheltered = closed * stock * (0.4 + (closed @ touching / 4) ** 2 * 3)
        return np.c_[sheltered.sum(axis=1) / (1 + closed @ shares), -closed @ income / 10]

    every = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
    values = evaluate(every)[every @ shares <= 0.4]
    best = values[values[:, 1] >= -0.15, 0].max()
    assert best < values[:, 0].max()

    search = Search(evaluate, Aims(np.eye(2), np.array([-0.15]), ["income"]), shares, touching, seed)
    costs = np.zeros((count, count))
    assert search.spend(100, 0.4, costs) == 100 < len(values) / 50
    assert search.values[search.ranked(0.4, costs)[0][0], 0] == pytest.approx(best)
    assert len(np.unique(search.designs, axis=0)) == len(search.designs)


@pytest.mark.slow
def test_a_third_of_the_runs_reach_the_best_score_known_for_anchovy_bay(reference):
    result = pg.design(reference / "anchovy_design" / "design.toml", runs=100, workers=1)
    assert result.table("designs")["score"].item() >= 0.97 * 0.265
