"""The solver for very large grids, against the exact one."""

from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine import movement
from pypath_geo.engine.inputs import Constant, Currents, OpenEdges
from tests.builders import COD, finished, flat_space, small_model, tracer_model, with_groups


def by_both_solvers(model, monkeypatch):
    exact = finished(model).biomass
    monkeypatch.setattr(movement, "MOST_FACTOR_BYTES", 0)
    return exact, finished(model).biomass


@pytest.mark.parametrize("shape", ["squares", "voronoi"])
@pytest.mark.parametrize("spacing", [0.5, 10])
def test_a_food_web_comes_out_the_same(monkeypatch, shape, spacing):
    space, centres = flat_space(shape, 24, spacing)
    model = with_groups(
        small_model(3, space=space, stanzas=True, effort=2),
        [COD, 3],
        capacity=1.1 + np.sin(centres[:, 0] / spacing / 3),
    )
    exact, swept = by_both_solvers(model, monkeypatch)
    assert not np.array_equal(exact, swept)
    assert swept == pytest.approx(exact, rel=1e-4)


def test_the_thread_count_changes_nothing(monkeypatch):
    monkeypatch.setattr(movement, "MOST_FACTOR_BYTES", 0)
    space, centres = flat_space("voronoi", 40, 1)
    model = tracer_model(space, 6, dispersal=30, initial=1.0 * (centres[:, 0] > 30))
    assert np.array_equal(finished(model, threads=1).biomass, finished(model, threads=2).biomass)


@pytest.mark.parametrize(
    "edges", [None, OpenEdges(np.arange(5), np.full(5, 10.0), np.tile([0, -1.0], (5, 1)))]
)
def test_a_strong_eddy_among_slivers_comes_out_the_same(monkeypatch, edges):
    space, centres = flat_space("voronoi", 20)
    x, y = (centres - 100).T
    area = space.area * np.where(np.arange(400) % 17, 1, 1e-5)
    space = replace(space, area=area, currents=Currents(Constant(-30 * y), Constant(30 * x), edges))
    exact, swept = by_both_solvers(
        tracer_model(space, 6, dispersal=30, advected=True, initial=1.0 * (x > 30)), monkeypatch
    )
    assert swept == pytest.approx(exact, abs=1e-3)
    if edges is None:
        assert np.average(swept[0], weights=area) == pytest.approx(1, rel=1e-12)
