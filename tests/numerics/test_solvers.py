"""Both solvers against dense linear algebra, however the map falls into halves."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from pypath_geo.engine.inputs import Space
from pypath_geo.numerics.direct_solver import DirectSolver
from pypath_geo.numerics.edges import Borders
from pypath_geo.numerics.elimination import eliminate
from pypath_geo.numerics.iterative_solver import IterativeSolver
from pypath_geo.numerics.lanes import filled
from pypath_geo.numerics.thread_pool import use_threads

_CELL = np.arange(600).reshape(30, 20)
SQUARES = np.c_[[_CELL[:-1].ravel(), _CELL[1:].ravel()], [_CELL[:, :-1].ravel(), _CELL[:, 1:].ravel()]]
MAPS = {
    "one cell": (1, np.zeros((2, 0), int)),
    "two cells": (2, np.array([[0], [1]])),
    "squares": (600, SQUARES),
    "shuffled squares": (600, np.random.default_rng(0).permutation(600)[SQUARES]),
    "two seas and a pond": (1201, np.c_[SQUARES, SQUARES + 601]),
    "a sea and a river": (1200, np.c_[SQUARES, [np.arange(599, 1199), np.arange(600, 1200)]]),
    "one large cell among many": (300, np.array([np.full(299, 299), np.arange(299)])),
    "all touch": (90, np.array(np.triu_indices(90, 1))),
}


@pytest.fixture(scope="module", autouse=True)
def _one_blas_thread():
    """Its threads wait for each other at length when other tests hold the cores."""
    with threadpool_limits(1, "blas"):
        yield


def ways_of(name):
    cells, (a, b) = MAPS[name]
    return Space(np.ones(cells), Borders(a, b, *np.ones((2, len(a)))), 1).edges


@pytest.mark.parametrize(("kind", "error"), [("double", 1e-10), ("single", 1e-5), ("iterated", 1e-3)])
@pytest.mark.parametrize("name", MAPS)
def test_each_row_takes_its_implicit_step_also_after_its_rates_change(name, kind, error):
    edges, random, steps = ways_of(name), np.random.default_rng(1), dict(enumerate(np.linspace(0.1, 1, 11)))
    cells, use = edges.cells, {}
    area, (density, gained) = filled(1, cells), filled(2, len(steps), cells)
    area[0, :cells], density[:, :cells] = random.uniform(0.1, 9, cells), random.random((len(steps), cells))
    use_threads(None)
    area /= area.sum()
    solver = (
        DirectSolver(eliminate(edges), steps, [3, 10], single=kind == "single")
        if kind != "iterated"
        else IterativeSolver(edges, area[0, :cells], steps, 1e-6)
    )
    for changed in (steps, {3}):
        use |= {row: (50 * random.random(len(edges.source)), random.random(cells)) for row in changed}
        solver.set_rates(changed, use.get)
        before = (density * area)[:, :cells]
        solver.mover(density, gained, area)()
        for row, years in steps.items():
            crossing = edges.graph(use[row][0]).toarray()
            change = crossing.T - np.diag(crossing.sum(axis=1) + use[row][1])
            expected = np.linalg.solve(np.eye(cells) - years * change, before[row])
            assert (density * area)[row, :cells] == pytest.approx(expected, rel=error)
            assert (density * area)[row, :cells] @ (1 + years * use[row][1]) == pytest.approx(
                before[row].sum(), rel=1e-12 if kind != "iterated" else 1e-7
            )


@pytest.mark.parametrize(
    ("name", "seam"), [("squares", 20), ("two seas and a pond", 0), ("one large cell among many", 1)]
)
def test_halves_follow_the_order_of_the_cells_where_their_seam_is_short(name, seam):
    pattern = eliminate(ways_of(name))
    cell_in = np.argsort(pattern.place)
    assert len(cell_in) - pattern.seam == seam
    assert cell_in[: pattern.second].max() < cell_in[pattern.second : pattern.seam].min()


def test_cells_in_no_order_are_halved_by_distance():
    pattern = eliminate(ways_of("shuffled squares"))
    assert 600 - pattern.seam <= 21  # a diagonal
    assert pattern.second == pytest.approx(300, abs=21)


def test_the_half_with_open_water_gets_fewer_cells():
    assert eliminate(ways_of("a sea and a river")).second < 550
