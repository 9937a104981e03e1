from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pypath_geo.engine.inputs import Constant, Currents, Migration, OpenEdges, Space
from pypath_geo.engine.simulation import Simulation
from pypath_geo.numerics.edges import Borders
from tests.builders import (
    HERRING,
    Monthly,
    finished,
    flat_space,
    small_model,
    tracer_model,
    with_fleet,
    with_groups,
)

SHAPES = ["squares", "hexagons", "voronoi"]


def patch_at(centres, point):
    return np.eye(len(centres))[np.hypot(*(centres - point).T).argmin()]


def moments(space, centres, density):
    mean = np.average(centres, axis=0, weights=density * space.area)
    return mean, np.average(((centres - mean) ** 2).sum(axis=1), weights=density * space.area)


@settings(deadline=None, max_examples=25, derandomize=True)
@given(st.integers(0, 999), st.floats(1, 3000), st.floats(0, 8))
def test_movement_conserves_mass(seed, dispersal, area_decades):
    random = np.random.default_rng(seed)
    space, _ = flat_space("voronoi", 6, seed=seed)
    flow = Currents(*(Monthly(random.normal(0, 500, (12, 36))) for _ in "xy"))
    space = replace(space, area=space.area * 10 ** random.uniform(-area_decades, 0, 36), currents=flow)
    model = tracer_model(
        space,
        24,
        dispersal=dispersal,
        advected=True,
        capacity=Monthly(random.random((12, 36)) ** 4),
        migration=Migration(Monthly(random.random((12, 36)).round()), pull=1),
        initial=random.random(36),
    )
    biomass = finished(model).biomass[0]
    assert (biomass > 0).all()
    assert np.average(biomass, weights=space.area) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_pure_dispersal_settles_in_proportion_to_capacity(shape):
    space, _ = flat_space(shape, 5)
    capacity = np.random.default_rng(1).uniform(0.05, 1, 25)
    model = tracer_model(space, 600, capacity=Constant(capacity), initial=np.eye(25)[3])
    expected = capacity / np.average(capacity, weights=space.area)
    assert finished(model).biomass[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_patch_spreads_with_variance_4dt(shape):
    space, centres = flat_space(shape, 45)
    model = tracer_model(space, 24, dispersal=100, initial=patch_at(centres, centres.mean(axis=0)))
    diffusivity = 100 * space.mixing_length / np.pi
    assert moments(space, centres, finished(model).biomass[0])[1] == pytest.approx(
        4 * diffusivity * 2, rel=0.03
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_a_current_carries_a_patch_at_its_own_speed(shape):
    space, centres = flat_space(shape, 45)
    east, north = (Constant(np.full(len(centres), speed)) for speed in (120.0, -60.0))
    patch = (np.hypot(*(centres - [100, 300]).T) < 30) * 1.0
    model = tracer_model(
        replace(space, currents=Currents(east, north)), 12, dispersal=0, advected=True, initial=patch
    )
    travelled = moments(space, centres, finished(model).biomass[0])[0] - moments(space, centres, patch)[0]
    assert travelled == pytest.approx([120, -60], abs=0.03 * 134)


def test_an_open_boundary_keeps_a_channel_full_where_a_closed_one_empties_it():
    cells = np.arange(10)
    borders = Borders(cells[:-1], cells[1:], np.full(9, 10.0), np.full(9, 10.0), np.tile([1.0, 0], (9, 1)))
    ends = OpenEdges(np.array([0, 9]), np.full(2, 10.0), np.array([[-1.0, 0], [1, 0]]))

    def channel(edges):
        currents = Currents(Constant(np.full(10, 300.0)), Constant(np.zeros(10)), edges)
        space = Space(np.full(10, 100.0), borders, 10, currents=currents)
        return finished(tracer_model(space, 36, dispersal=10, advected=True)).biomass[0]

    assert channel(ends) == pytest.approx(1, rel=1e-12)
    assert channel(None)[-1] > 9.8


@pytest.mark.parametrize("shape", SHAPES)
def test_migrants_follow_their_monthly_maps(shape):
    space, centres = flat_space(shape, 12)
    west, east = centres[:, 0] < 30, centres[:, 0] > 90
    maps = Monthly(np.array([west] * 6 + [east] * 6, float))
    simulation = Simulation(tracer_model(space, 24, dispersal=300, migration=Migration(maps, pull=1)))
    assert simulation.biomass[0, ~west].max() < 1e-15
    for area in (west, east, west, east):
        for _ in range(6):
            simulation.step()
        mass = simulation.biomass[0] * space.area
        # The pull is weak in the last two cells, so some of the stock stays just outside.
        assert mass[abs(centres[:, 0] - centres[area, 0].mean()) < 40].sum() > 0.9 * mass.sum()
        assert mass[area].sum() > 0.5 * mass.sum()


def test_fitness_seekers_gather_where_their_predators_have_gone():
    space, centres = flat_space("squares", 6)
    east = centres[:, 0] > 30
    model = with_groups(small_model(10, space=space), dispersal=0)
    model = with_groups(model, [0], mortality=Monthly(np.array([0 * east] * 24 + [0.3 * east] * 96, float)))
    model = with_fleet(model, effort=np.zeros(120))
    shares = []
    for weight in (0, 5):
        biomass = finished(with_groups(model, [HERRING], dispersal=3000, fitness_movement=weight)).biomass[
            HERRING
        ]
        shares.append(biomass[east].sum() / biomass.sum())
    assert shares[1] > shares[0] + 0.02
