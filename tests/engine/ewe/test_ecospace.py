"""Ecospace's step, against a plain solution of its equations."""

from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant, Currents, Forcing, Migration, OpenEdges
from pypath_geo.engine.simulation import Simulation
from pypath_geo.numerics import solvers
from tests.builders import (
    ALGAE,
    COD,
    HERRING,
    PLANKTON,
    Monthly,
    finished,
    flat_space,
    small_model,
    tracer_model,
    with_groups,
)


def plain_solution(space, dispersal, start, mortalities):
    """A tracer under each month's mortality, by dense matrices."""
    borders, area = space.borders, space.area
    conductance = np.zeros((len(area), len(area)))
    conductance[borders.a, borders.b] = (
        dispersal * space.mixing_length / np.pi * borders.length / borders.distance
    )
    conductance += conductance.T
    moving = (conductance - np.diag(conductance.sum(axis=1))) / area[:, None]
    years, before, now = 0.66667 / 12, start, start
    for mortality in mortalities:
        loss = np.diag(1 + years * np.where(now > 1e-20, mortality, 100))
        solved = np.linalg.solve(loss - years * moving, 1.3333 * now - 0.3333 * before)
        before, now = now, np.maximum(solved, 1e-30)
    return now


@pytest.mark.parametrize("swing", [0.002, 0.3], ids=["old factors", "new factors"])
@pytest.mark.parametrize(("dispersal", "most_bytes"), [(0, 2e9), (100, 2e9), (100, 0)])
def test_a_changing_mortality_is_solved_with_the_movement(monkeypatch, swing, dispersal, most_bytes):
    monkeypatch.setattr(solvers, "MOST_FACTOR_BYTES", most_bytes)
    space, centres = flat_space("voronoi", 5)
    killed = 0.31 + swing * np.sin(np.arange(12)[:, None] + centres[:, 0] / 10)
    start = 1.0 * (centres[:, 1] > 20)
    start /= np.average(start, weights=space.area)
    model = tracer_model(space, 12, dispersal=dispersal, mortality=Monthly(killed / 3), initial=start)
    expected = plain_solution(space, dispersal, start, -12 * np.log(1 - killed / 3))
    assert finished(replace(model, match_ewe=True)).biomass[0] == pytest.approx(expected, rel=1e-4, abs=1e-15)


def busy_model(side):
    """With every kind of rate that changes by the month."""
    space, centres = flat_space("squares", side)
    x, y = centres.T / centres.max()
    season = np.sin(np.arange(12) * np.pi / 6)[:, None]
    edges = OpenEdges(np.arange(side), np.full(side, 10.0), np.tile([0, -1.0], (side, 1)))
    currents = Currents(Monthly(200 * season * y), Constant(50 * x), edges)
    space = replace(space, currents=currents, lattice=(centres[:, ::-1] // 10).astype(np.int64))
    effort = np.where(np.arange(48) % 12 < 4, 3, 1)
    forcing = Forcing("biomass", "rescale", COD, np.where(np.arange(48) // 6 == 4, 3, np.nan))
    model = small_model(4, stanzas=True, space=space, effort=effort, forcings=(forcing,), match_ewe=True)
    model = with_groups(model, [COD], fitness_movement=1, feeding_time_rate=0.5, capacity=x)
    model = with_groups(
        model, [HERRING], migration=Migration(Monthly(1.0 * (abs(y - 0.5 - season / 3) < 0.3)), 1)
    )
    return with_groups(model, [PLANKTON], advected=True)


def test_the_thread_count_changes_nothing():
    model = replace(busy_model(24), steps_per_month=2)
    assert np.array_equal(finished(model, threads=1).biomass, finished(model, threads=2).biomass)


def snapshot_at(model, month):
    simulation = Simulation(model)
    while simulation.month < month:
        simulation.step()
    return {name: array.copy() for name, array in simulation.snapshot().items()}


def finish_from(simulation, snapshot):
    simulation.restore(snapshot)
    while simulation.month < 48:
        simulation.step()
    return simulation.biomass


@pytest.mark.parametrize("month", [12, 27, 30])
@pytest.mark.parametrize("on_grid", [True, False])
def test_a_restored_run_equals_an_unbroken_one(month, on_grid):
    model = busy_model(5) if on_grid else replace(busy_model(5), space=None)
    whole, snapshot = finished(model), snapshot_at(model, month)
    expected = whole.biomass
    assert np.array_equal(finish_from(Simulation(model), snapshot), expected)
    assert np.array_equal(finish_from(whole, snapshot), expected)


def test_a_variant_whose_habitat_changes_later_goes_on_from_the_baseline():
    model, capacity = busy_model(5), np.linspace(0.2, 1, 25)
    baseline = with_groups(model, [ALGAE], capacity=capacity)
    variant = with_groups(model, [ALGAE], capacity=Monthly(np.repeat([capacity, capacity[::-1]], 24, axis=0)))
    resumed = finish_from(Simulation(variant), snapshot_at(baseline, 24))
    assert np.array_equal(resumed, finished(variant).biomass)
