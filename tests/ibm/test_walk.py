from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import chisquare

import pypath_geo as pg
from pypath_geo.engine.inputs import Constant, Space
from pypath_geo.ibm.walk import Walk
from pypath_geo.numerics.edges import Borders
from pypath_geo.numerics.elimination import eliminate
from pypath_geo.numerics.random import stream
from tests.builders import finished, flat_space, tracer_model

PACKETS = 200_000


@pytest.fixture(params=["squares", "hexagons", "voronoi", "ebs_strata"])
def space(request):
    if request.param != "ebs_strata":
        return flat_space(request.param, 12)[0]
    with pytest.warns(pg.InputWarning, match="Area_KM2"):
        grid = pg.Grid.from_file(request.getfixturevalue("reference") / "gis/ebs_strata/ebs_strata.shp")
    borders = Borders(*(grid.borders[name].to_numpy() for name in ("a", "b", "length_km", "distance_km")))
    return Space(grid.cells["area_km2"].to_numpy(), borders, 200)


def rate_matrix(space, dispersal, capacity):
    """[from, to], straight from the equation for dispersal."""
    rates, borders = np.zeros((len(space.area),) * 2), space.borders
    for x, y in ((borders.a, borders.b), (borders.b, borders.a)):
        geometry = borders.length / space.area[x] * space.mixing_length / borders.distance
        rates[x, y] = dispersal / np.pi * geometry * np.minimum(1, capacity[y] / capacity[x])
    return rates


def released(space, rates, start, steps, years):
    edges = space.edges
    walk = Walk(eliminate(edges), rates[edges.source, edges.target], years)
    cells = np.full(PACKETS, start, np.int32)
    walk.move(cells, stream(1), steps)
    return np.bincount(cells, minlength=len(space.area))


def assert_within_sampling_error(counts, shares):
    common = shares * PACKETS > 10
    pooled = [np.r_[values[common], values[~common].sum() + 10] for values in (counts, shares * PACKETS)]
    assert common.sum() > 3
    assert chisquare(*pooled).pvalue > 1e-3


@pytest.mark.parametrize("gradient", [False, True])
@pytest.mark.parametrize(("dispersal", "months"), [(3000, 1), (100, 6)])
def test_released_packets_follow_the_biomass_equation(space, gradient, dispersal, months):
    cells = len(space.area)
    capacity = np.linspace(0.05, 1, cells) ** (2 if gradient else 0) + 0.02
    model = tracer_model(
        space, months, dispersal=dispersal, capacity=Constant(capacity), initial=np.eye(cells)[7]
    )
    mass = finished(model).biomass[0] * space.area
    counts = released(space, rate_matrix(space, dispersal, capacity), 7, months, 1 / 12)
    assert_within_sampling_error(counts, mass / mass.sum())


def test_with_short_steps_packets_follow_the_continuous_chain(space):
    rates = rate_matrix(space, 100, np.linspace(0.2, 1, len(space.area)))
    shares = expm(0.5 * (rates - np.diag(rates.sum(axis=1))))[7]
    assert_within_sampling_error(released(space, rates, 7, 200, 0.5 / 200), shares)


@pytest.mark.parametrize("size", [1, 700, 5000])
def test_packets_in_the_spans_move_and_the_others_stay(size):
    # The only way is from cell 0 to cell 1, and it is so fast that everyone goes.
    edges = Space(np.ones(3), Borders(*np.array([[0, 1], [1, 2]]), *np.ones((2, 2))), 1).edges
    walk = Walk(eliminate(edges), 1e15 * (edges.source == 0), 1)
    cells = np.zeros(6 * size, np.int32)
    walk.move(cells, stream(1), spans=size * np.array([[4, 6], [0, 0], [1, 2]]))
    assert cells.tolist() == np.repeat([0, 1, 0, 0, 1, 1], size).tolist()


def test_packets_never_cross_land():
    space, centres = flat_space("voronoi", 10)
    west = centres[:, 0] < 50
    open_water = west[space.borders.a] == west[space.borders.b]
    space = replace(space, borders=Borders(*(values[open_water] for values in vars(space.borders).values())))
    counts = released(space, rate_matrix(space, 5000, np.ones(100)), west.argmax(), 6, 1 / 12)
    assert counts[~west].sum() == 0
    assert counts[west].min() > 0


def walk_and_matrix(years=1 / 12, leaving=0.0):
    """A walk on hexagons, and the matrix [from, to] of its implicit step."""
    space = flat_space("hexagons", 5)[0]
    rates, edges = rate_matrix(space, 100, np.linspace(0.3, 1, 25)), space.edges
    step = np.linalg.inv(np.eye(25) + years * (np.diag(rates.sum(axis=1) + leaving) - rates))
    return Walk(eliminate(edges), rates[edges.source, edges.target], years, leaving), step


def ends_by_seed(walk, starts, seeds, steps=1):
    ends = np.tile(starts.astype(np.int32), (seeds, 1))
    for seed, cells in enumerate(ends):
        walk.move(cells, stream(seed), steps)
    return ends


def test_each_packet_in_a_crowd_follows_the_chain_by_itself():
    walk, step = walk_and_matrix()
    starts = np.arange(120) % 3 + 11
    ends = ends_by_seed(walk, starts, 6000, steps=2)
    for packet in (0, 31, 59, 119):
        expected = len(ends) * (step @ step)[starts[packet]]
        assert chisquare(np.bincount(ends[:, packet], minlength=25), expected).pvalue > 1e-3


def test_a_crowd_divides_more_evenly_than_by_independent_draws():
    walk, step = walk_and_matrix()
    counts = [np.bincount(ends, minlength=25) for ends in ends_by_seed(walk, np.full(400, 12), 200)]
    multinomial = 400 * step[12] * (1 - step[12])
    assert np.var(counts, axis=0).sum() < 0.25 * multinomial.sum()


def test_packets_leave_the_map_at_the_given_rates():
    walk, step = walk_and_matrix(leaving=20.0 * (np.arange(25) % 5 == 0))
    staying = np.linalg.matrix_power(step, 3)[12]
    assert staying.sum() < 0.9
    counts = np.bincount(ends_by_seed(walk, np.full(PACKETS, 12), 1, steps=3)[0])
    assert_within_sampling_error(counts, np.r_[staying, 1 - staying.sum()])
