"""Frequencies against the specification's formulas, with fixed seeds."""

from math import exp

import numpy as np
import pytest
from scipy import stats

from pypath_geo.biosim import annual_cycle as rossumoya
from pypath_geo.biosim.annual_cycle import animals
from pypath_geo.biosim.island import from_text
from pypath_geo.biosim.parameters import SPECIES
from pypath_geo.numerics.random import stream

HERBIVORE, CARNIVORE = SPECIES.values()
MANY = 40_000
# At age 5: herbivores of weight 40 and of weight 10, and a carnivore of weight 8.
HEAVY = 1 / (1 + exp(0.6 * -35)) / (1 + exp(-0.1 * 30))
LIGHT = 1 / (1 + exp(0.6 * -35)) / 2
HUNTER = 1 / (1 + exp(0.3 * -35)) / (1 + exp(-0.4 * 4))


@pytest.fixture
def random():
    return np.random.default_rng(1)


def assert_frequency(events, chance):
    assert stats.binomtest(int(events), MANY, chance).pvalue > 1e-3


def test_births_follow_fitness_and_company_and_cost_the_parent(random):
    herd = rossumoya.give_birth(animals(np.arange(MANY) // 4, 5, 40), HERBIVORE, random)
    young = herd[herd["age"] == 0]
    assert_frequency(len(young), 0.2 * HEAVY * 4)
    shape = np.sqrt(np.log(1 + 1.5**2 / 64))
    assert stats.kstest(young["weight"], stats.lognorm(shape, scale=64 / np.hypot(8, 1.5)).cdf).pvalue > 1e-3
    assert (40 - herd["weight"][:MANY]).sum() == pytest.approx(1.2 * young["weight"].sum())


@pytest.mark.parametrize(
    ("weight", "xi"), [(33.2, 1.2), (40, 100)], ids=["under zeta", "would lose too much"]
)
def test_a_parent_that_is_too_light_has_no_young_and_keeps_its_weight(random, weight, xi):
    herd = rossumoya.give_birth(animals([0] * 100, 5, weight), HERBIVORE._replace(xi=xi), random)
    assert herd["weight"].tolist() == [weight] * 100


def test_herbivores_eat_in_random_order_until_the_fodder_is_gone(random):
    herd = animals(np.arange(3 * MANY) // 3, 5, 10)
    rossumoya.graze(herd, HERBIVORE, np.full(MANY, 14.0), random)
    gains = (herd["weight"] - 10).reshape(-1, 3)
    assert np.allclose(np.sort(gains), [0, 0.9 * 4, 0.9 * 10])
    assert_frequency((gains[:, 0] == 0).sum(), 1 / 3)


@pytest.mark.parametrize(
    ("spread", "weight", "chance"), [(10, 10, (HUNTER - LIGHT) / 10), (0.2, 10, 1), (0.2, 40, 0)]
)
def test_kills_follow_the_difference_in_fitness(spread, weight, chance):
    hunters, prey = animals(np.arange(MANY), 5, 8), animals(np.arange(MANY), 5, weight)
    killed = MANY - len(
        rossumoya.hunt(hunters, CARNIVORE._replace(DeltaPhiMax=spread), prey, HERBIVORE, stream(1))
    )
    assert_frequency(killed, chance)
    assert (hunters["weight"] - 8).sum() == pytest.approx(0.75 * weight * killed)


def test_the_fittest_hunter_takes_the_weakest_prey_and_wastes_what_it_cannot_eat():
    hunters, prey = animals([0, 0], 5, [9, 30]), animals([0] * 4, 5, [9, 100, 5, 8])
    left = rossumoya.hunt(hunters, CARNIVORE._replace(DeltaPhiMax=1e-9, F=12), prey, HERBIVORE, stream(1))
    assert left["weight"].tolist() == [100]
    assert hunters["weight"] == pytest.approx([9 + 0.75 * 9, 30 + 0.75 * 12])


def test_migrants_choose_among_four_directions_and_stay_out_of_water(random):
    island = from_text("WWWWW\nWLLLW\nWWLLW\nWLLLW\nWWWWW")
    herd = animals(np.full(MANY, island.cell_at((3, 3))), 5, 40)
    rossumoya.migrate(herd, HERBIVORE, island.paths, random)
    counts = [(herd["cell"] == island.cell_at(place)).sum() for place in ((2, 3), (3, 4), (4, 3), (3, 3))]
    each = 0.25 * HEAVY / 4
    assert stats.chisquare(counts, MANY * np.array([each, each, each, 1 - 3 * each])).pvalue > 1e-3


@pytest.mark.parametrize(("eta", "dying"), [(0.5, 0.4 * (1 - LIGHT)), (1, 1)])
def test_animals_age_and_lose_weight_and_then_die_by_their_fitness(eta, dying):
    island = from_text("WWW\nWDW\nWWW")
    herds, species = (
        [animals(np.full(MANY, 4), 4, 20), animals([], [], [])],
        [HERBIVORE._replace(eta=eta), CARNIVORE],
    )
    herd, _ = rossumoya.live_a_year(herds, species, np.zeros(9), island.paths, 1, 0)
    assert_frequency(MANY - len(herd), dying)
    assert (herd["age"] == 5).all() and (herd["weight"] == 10).all()
