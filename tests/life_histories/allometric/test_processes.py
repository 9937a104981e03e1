from math import exp

import numpy as np
import pytest

from pypath_geo import allometry
from pypath_geo.ibm.packets import Packets
from pypath_geo.life_histories.allometric.model import life
from pypath_geo.life_histories.allometric.model.dispersal import Dispersal
from pypath_geo.life_histories.allometric.model.feeding import feed
from pypath_geo.life_histories.allometric.model.territories import Territories
from pypath_geo.numerics.random import stream
from pypath_geo.scenario.scenario import runnable_of

HARES = "Hares", "herbivore", "endotherm", 100, 3000
CATS = "Cats", "carnivore", "endotherm", 2000, 30_000  # a territory of 2.6 km²


def cohorts(cell, number, group, weight, **traits):
    traits = {"peak": weight, "age": 1, "maturity": 0, "prey_ratio": 0.1, **traits}
    return Packets(cell, number, group=group, weight=weight, **traits)


def meal(scenario, animals, plants=0.0, days=1e-5):
    community = runnable_of(scenario).community
    here = Territories(community, community.space.edges).presence(animals)
    supply = np.full(len(community.space.area), plants)
    return feed(community, animals, here, np.full(len(animals), days), supply, days)


def test_an_omnivore_shares_its_time_between_plants_and_prey(study):
    scenario = study(HARES, ("Pigs", "omnivore", "endotherm", 500, 10_000))
    eaten = meal(scenario, cohorts([0, 0], [500, 10], [0, 1], [1200, 10_000]), plants=1e5)
    grazing = 1e-11 * 1e4 * 1e5**2
    kills = 1e-6 * 1e4 * exp(-((np.log(1.2) / 0.7) ** 2)) * 5 * 5
    delay = 1 + grazing * 0.7 * 1e4**-0.7 + kills * 0.5 * 1e4**-0.7 * 1200
    assert eaten.grazed[1] == pytest.approx(1e-5 * grazing / delay, rel=1e-3)
    assert eaten.hunted[1] == pytest.approx(1e-5 * 1200 * kills / delay, rel=1e-3)
    assert eaten.killed[0] == pytest.approx(1e-5 * 10 * kills / delay / 500, rel=1e-3)


def test_predators_reach_only_the_prey_in_their_territory(study, strip):
    scenario = study(HARES, CATS, grid=strip([0, 1, 2, 3, 4]))
    killed = meal(scenario, cohorts([0, 1, 2, 3, 0], 100, [0, 0, 0, 0, 1], [3000] * 4 + [30_000])).killed
    last_ring = exp(-6.09) * 30_000**1.13 / 100 - 2
    assert killed[:4] / killed[0] == pytest.approx([1, 1, last_ring, 0], rel=1e-3)


def test_a_diet_of_invertebrates_spares_vertebrates(study):
    lizards = "Lizards", "invertebrates", "ectotherm", 1, 1000
    crabs = "Crabs", *HARES[1:]
    scenario = study(HARES, crabs, lizards, columns={"taxon": ["mammal", "invertebrate", "reptile"]})
    killed = meal(scenario, cohorts([0, 0, 0], 1000, [0, 1, 2], [100, 100, 1000])).killed
    assert killed[0] == 0 < killed[1]


def test_a_horde_eats_no_more_than_there_is(study):
    animals = cohorts([0, 0], [1e4, 1e9], [0, 1], [3000, 30_000])
    eaten = meal(study(HARES, CATS), animals, plants=1e6, days=30)
    assert eaten.hunted[1] * 1e9 == pytest.approx(1e4 * 3000)
    assert 0 < eaten.grazed[0] * 1e4 < 1e8


def test_territories_reach_their_area_on_irregular_cells(island):
    grid = runnable_of(island).grid
    areas = 100 * grid.cells["area_km2"].to_numpy()
    assert areas.max() > 5 * areas.min()
    for mass in 10, 20_000, 120_000, 500_000:
        wanted = exp(-6.09) * mass**1.13
        taken = allometry.territory_cells(grid.graph.sparse, areas, wanted).toarray()
        assert taken.sum(axis=1) == pytest.approx(wanted)
        assert (taken <= areas * (1 + 1e-12)).all()


def test_the_three_mortalities_add_up(study):
    animals = cohorts([0, 0], 100, 0, [1000, 2400], peak=[1000, 3000], age=[0.5, 2], maturity=[0, 1])
    rates = np.array([0.001 + 1 / (1 + exp(8)), 0.001 + 1 / (1 + exp(4)) + 0.003 * exp(1)])
    assert life.dying_share(runnable_of(study(HARES)).community, animals, 3) == pytest.approx(
        1 - np.exp(-3 * rates)
    )


def test_adults_breed_only_past_the_threshold(study):
    adults = cohorts([0, 0], 10, 0, [4400, 4600], peak=3000, maturity=0.5)
    young = life.breed(runnable_of(study(HARES)).community, adults, stream(1))
    assert adults["weight"].tolist() == [4400, 3000]
    assert (young["number"].tolist(), young["weight"].tolist()) == ([160], [100])


@pytest.mark.parametrize("width", [0.25, 1])
def test_the_young_and_the_thin_spread_at_their_speed_whatever_the_cells(study, strip, width):
    marks = np.arange(-20 - width / 2, 20 + width, width)
    community = runnable_of(study(HARES, grid=strip(marks))).community
    dispersal, middle = Dispersal(community, community.space.edges), len(marks) // 2 - 1
    along_one_axis = (0.0278 * 2048**0.48) ** 2 / 2
    for traits, expected in ({}, 1), ({"maturity": 1, "peak": 3000}, 1), ({"maturity": 1, "peak": 2100}, 0):
        moved = dispersal.moved(cohorts([middle], 1, 0, 2048, **traits))
        spread = moved["number"] @ (width * (moved["cell"] - middle)) ** 2
        assert spread == pytest.approx(expected * along_one_axis, rel=1e-3)


def test_a_few_small_animals_cross_a_border_and_numbers_and_mass_are_kept(study, strip):
    community = runnable_of(study(HARES, CATS, grid=strip([0, 5, 6, 20]))).community
    animals = cohorts([0, 0, 2, 1], [50, 7, 3, 2], [0, 0, 0, 1], [128, 2048, 2100, 2048])
    moved = Dispersal(community, community.space.edges).moved(animals)
    for power in 0, 1:
        before, after = (
            np.bincount(life.groups_of(one), one["number"] * one["weight"] ** power)
            for one in (animals, moved)
        )
        assert after == pytest.approx(before, rel=1e-12)
    # The flow is diffusivity x border x density / distance, while few have left.
    crossed = moved["number"][(moved["weight"] < 200) & (moved["cell"] > 0)].sum()
    assert crossed == pytest.approx((0.0278 * 128**0.48) ** 2 / 4 * (50 / 5) / 3, rel=0.02)
