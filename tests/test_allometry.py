"""Expected values are worked out from the equations, with the published constants written in."""

from math import exp, log

import numpy as np
import pytest
from scipy.sparse import csr_array

import pypath_geo as pg
from pypath_geo import allometry as al

KELVIN_310 = exp(-0.69 / (8.617333262e-5 * 310))
KELVIN_293 = exp(-0.69 / (8.617333262e-5 * 293.15))

WORKED = [
    (al.grazing_search_rate, (1000,), 1e-8),
    (al.potential_grazing, (1e-8, 200_000), 400),
    (al.plant_handling_time, (1024,), 0.7 / 128),
    (al.capture_probability, (1000, 100, 0.1), 1),
    (al.capture_probability, (1000, 100 * exp(1.4), 0.1), exp(-4)),
    (al.hunting_search_rate, (20_000, 0.5), 0.01),
    (al.potential_kills, (0.01, 3, 7), 0.21),
    (al.prey_handling_time, (1024, 64), 0.25),
    (al.metabolic_rate, (1024, -5, True), 0.037 * 9.08e11 * KELVIN_310 * 128),
    (
        al.metabolic_rate,
        (10, 20, False, 0.25),
        0.037 * KELVIN_293 * (3.725e10 * 10**0.88 + 3.1425e10 * 10**0.69),
    ),
    (al.optimal_temperature, (15, 2), 19.57),
    (al.upper_critical_temperature, (15, 2), 24.81),
    (al.lower_critical_temperature, (26, 20), 18),
    (al.share_too_hot, (20, 8, 22), 1 / 3),
    (al.share_too_hot, (20, 8, 10), 1),
    (al.share_too_hot, (20, 0, 20), 0),
    (al.share_too_hot, (21, 0, 20), 1),
    (al.share_too_cold, (20, 8, 22), 2 / 3),
    (al.share_too_cold, (20, 0, 20), 0),
    (al.activity_window, (20, 8, 18, 22), 1 / 3),
    (al.activity_window, (-20, 8, 18, 22, True), 1),
    (al.background_mortality, (50,), 0.001),
    (al.senescence_mortality, (200, 400), 0.003 * exp(2)),
    (al.starvation_mortality, (60, 100), 0.5),
    (al.starvation_mortality, (80, 100), 1 / (1 + exp(4))),
    (al.damuth_density, (16,), 4.23 / 8),
    (al.raw_biomass_density, (32,), 2.4e6),
    (al.animal_count, (1000, 300, 2), 7),
    (al.dispersal_speed, (10_000,), 0.0278 * 10**1.92),
    (al.territory_area, (5000,), exp(-6.09 + 1.13 * log(5000))),
]


@pytest.mark.parametrize(("function", "arguments", "expected"), WORKED)
def test_a_relation_gives_the_worked_value_for_numbers_and_arrays(function, arguments, expected):
    assert function(*arguments) == pytest.approx(expected, rel=1e-12)
    for position, argument in enumerate(arguments):
        many = [*arguments[:position], np.full((2, 3), argument), *arguments[position + 1 :]]
        assert function(*many) == pytest.approx(np.full((2, 3), expected), rel=1e-12)


def test_the_activity_window_is_the_share_of_a_sine_wave_between_the_limits():
    day = 17 + 5.5 * np.sin(np.linspace(0, 2 * np.pi, 100_000))
    assert al.activity_window(17, 11, 15, 21) == pytest.approx(((day > 15) & (day < 21)).mean(), abs=1e-4)


def test_prey_ratios_are_normal_above_a_floor():
    drawn = al.draw_prey_ratio(np.random.default_rng(1), 100_000)
    assert (drawn.mean(), drawn.std()) == pytest.approx((0.1, 0.02), rel=0.01)
    assert al.draw_prey_ratio(np.random.default_rng(1), 99, al.Constants(prey_ratio_sd=1)).min() == 0.01


def test_a_stated_density_replaces_the_law_and_is_normalised_with_the_rest():
    raw = al.raw_biomass_density([16, 100], "damuth", [np.nan, 0.06], coefficient=1)
    assert raw == pytest.approx([2, 6])
    assert raw * al.biomass_normalisation(raw) == pytest.approx([0.25 * 1.51e8, 0.75 * 1.51e8])


@pytest.mark.parametrize(
    ("diet", "plants", "prey"),
    [("Herbivore", True, [0, 0]), ("carnivore", False, [1, 1]), ("plants + invertebrates", True, [0, 1])],
)
def test_a_diet_selects_its_foods(diet, plants, prey):
    found = al.food_sources(diet, vertebrate=[True, False])
    assert (found[0], found[1].tolist()) == (plants, prey)


@pytest.mark.parametrize(
    "call",
    [
        lambda: al.biomass_normalisation([0, 0]),
        lambda: al.animal_count(1, 0, 1),
        lambda: al.raw_biomass_density(1, "kleiber"),
        lambda: al.food_sources("", [True]),
    ],
)
def test_impossible_arguments_are_refused(call):
    with pytest.raises(pg.InputError):
        call()


def test_a_territory_grows_ring_by_ring_and_stops_at_the_shore():
    chain = np.zeros((5, 5))
    chain[[0, 1, 2], [1, 2, 3]] = 1
    taken = al.territory_cells(csr_array(chain + chain.T), [1, 2, 3, 8, 4], 8).toarray()
    expected = [[1, 2, 3, 2, 0], [1, 2, 3, 2, 0], [0, 1, 3, 4, 0], [0, 0, 0, 8, 0], [0, 0, 0, 0, 4]]
    assert taken == pytest.approx(np.array(expected))
