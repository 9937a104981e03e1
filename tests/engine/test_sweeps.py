"""The solver for very large grids and for monthly drivers, against the exact one."""

from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant, Currents, OpenEdges
from pypath_geo.engine.simulation import Simulation
from pypath_geo.numerics import solvers
from tests.builders import COD, Monthly, finished, flat_space, small_model, tracer_model, with_groups


def by_both_solvers(model, monkeypatch):
    exact = finished(model).biomass
    monkeypatch.setattr(solvers, "MOST_FACTOR_BYTES", 0)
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
    monkeypatch.setattr(solvers, "MOST_FACTOR_BYTES", 0)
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


def test_single_precision_conserves_biomass_and_keeps_slivers_right(monkeypatch):
    space, centres = flat_space("voronoi", 20)
    area = space.area * np.where(np.arange(400) % 17, 1, 1e-9)
    model = tracer_model(replace(space, area=area), 24, dispersal=3000, initial=1.0 + (centres[:, 0] > 130))
    exact = finished(model).biomass
    monkeypatch.setattr(solvers.Solvers, "keeps_a_year", lambda _: False)
    single = finished(model).biomass
    assert not np.array_equal(exact, single)
    assert single == pytest.approx(exact, rel=1e-5)
    assert np.average(single[0], weights=area) == pytest.approx(1, rel=1e-12)


def drifting_model(**settings):
    """The habitats of a stanza and of another group move in every month, and no year repeats."""
    space, centres = flat_space("voronoi", 30)
    maps = 1.1 + np.sin(centres[:, 0] / 30 + np.arange(24)[:, None] / 3)
    model = small_model(2, space=space, stanzas=True, effort=2, **settings)
    return with_groups(model, [COD, 3], capacity=Monthly(maps), dispersal=40)


@pytest.mark.parametrize("match_ewe", [False, True])
def test_monthly_drivers_come_out_the_same(monkeypatch, match_ewe):
    model = drifting_model(match_ewe=match_ewe)
    swept = finished(model).biomass
    monkeypatch.setattr(solvers.Solvers, "iterating_pays", lambda *_: False)
    exact = finished(model).biomass
    assert not np.array_equal(exact, swept)
    # EwE's step corrects its answer only to a thousandth, so it depends on when the factors were made.
    assert swept == pytest.approx(exact, rel=1e-3 if match_ewe else 1e-6)


def test_monthly_drivers_depend_neither_on_threads_nor_on_resuming():
    model = drifting_model()
    first, second = Simulation(model, threads=2), Simulation(model, threads=2)
    for _ in range(7):
        first.step()
    second.restore(first.snapshot())
    while second.month < model.months:
        second.step()
    assert np.array_equal(second.biomass, finished(model, threads=1).biomass)


def test_monthly_drivers_conserve_biomass():
    space, centres = flat_space("voronoi", 30)
    maps = 1.001 + np.sin(centres[:, 0] / 30 + np.arange(24)[:, None] / 3)
    model = tracer_model(space, 24, dispersal=40, capacity=Monthly(maps), initial=np.ones(len(centres)))
    biomass = finished(model).biomass[0]
    assert np.average(biomass, weights=space.area) == pytest.approx(1, rel=1e-12)
