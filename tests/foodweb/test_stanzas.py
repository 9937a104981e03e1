from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import pypath_geo as pg
from pypath_geo.foodweb.stanzas import age_structure

FISH = pg.StanzaSet("Fish", ("Fry", "Fish"), (0, 24), 0.3, "Fish", "Fish")


@pytest.fixture
def split(chain):
    def build(stanzas=FISH, **changes):
        return chain(
            {"Fry": {"Krill": 1}}, **{"Fry": {"type": 0, "pb": 2}, "stanzas": [stanzas]} | changes
        ).balance()

    return build


def summed(power, first, end, survival):
    """The closed form of the sum of survival^(a - first) (1 - exp(-Ka/12))^power over first <= a < end."""
    terms = {2: [1, -2, 1], 3: [1, -3, 3, -1]}[power]
    decay = np.exp(-0.3 / 12 * np.arange(power + 1))
    return terms @ (decay**first * (1 - (survival * decay) ** (end - first)) / (1 - survival * decay))


@pytest.mark.parametrize("sum_old_ages", [False, True])
@pytest.mark.parametrize("growth", [0, 0.1])
def test_the_young_stanza_follows_the_closed_form(split, sum_old_ages, growth):
    young, old = np.exp(-(np.array([2, 1]) + growth) / 12)
    biomass, food = (summed(n, 0, 24, young) / (young**24 * summed(n, 24, np.inf, old)) for n in (3, 2))
    groups = split(replace(FISH, sum_old_ages=sum_old_ages, accumulation_rate=growth)).groups
    assert groups["biomass"]["Fry"] == approx(10 * biomass, rel=2e-5)
    assert groups["qb"]["Fry"] == approx(5 * food / biomass, rel=2e-5)
    assert groups["ee"]["Fish"] == approx(0.4)


@pytest.mark.parametrize("sum_old_ages", [False, True])
@pytest.mark.parametrize("k", [0.02, 0.3, 8])
def test_the_ages_add_up_to_the_balanced_biomass_and_consumption(split, sum_old_ages, k):
    stanzas = replace(FISH, sum_old_ages=sum_old_ages, growth_k=k)
    web = split(stanzas, Fish={"pb": 0.1}, landings={})
    numbers, weights, search = age_structure(web.groups, stanzas)
    groups = web.groups.loc[["Fry", "Fish"]]
    assert np.add.reduceat(numbers * weights, [0, 24]) == approx(groups["biomass"].to_numpy(), rel=1e-12)
    per_search = (groups["biomass"] * groups["qb"]).to_numpy() / np.add.reduceat(numbers * search, [0, 24])
    assert per_search[0] == approx(per_search[1], rel=1e-12)


def test_another_stanza_may_lead_consumption(split):
    fry = split().groups.loc["Fry"]
    web = split(replace(FISH, leading_qb="Fry"), Fry={"type": 0, "pb": 2, "qb": 2 * fry["qb"]})
    assert web.groups["qb"]["Fish"] == approx(10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"first_ages": (0, 0)}, "first ages"),
        ({"growth_k": 0}, "growth constant"),
        ({"groups": ("Fryy", "Fish")}, 'Did you mean "Fry"'),
        ({"leading_biomass": "Fry"}, '"Fry" needs a biomass'),
        ({"accumulation_rate": -2}, "declines faster"),
    ],
)
def test_bad_stanza_settings_are_named(split, changes, message):
    with pytest.raises(pg.InputError, match=message):
        split(replace(FISH, **changes))
