"""Indicators, against sums written out from the web's own figures."""

from math import log

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.engine.indicators.community import Community, Groups, Taxa
from pypath_geo.engine.indicators.definitions import kempton_q

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")

COD = (1 + 0.5 * 3 + 0.4 * 2) / 0.9  # its trophic level; it is a tenth of its own food
SEAL = 1 + 0.5 * COD + 0.5 * 3
# The catches are 0.002 of seals, 0.25 of cod, 0.5 of sprat and 1 of krill.
AT_REST = {
    "total_biomass": 85.1,
    "commercial_biomass": 15,
    "fish_biomass": 5,
    "invertebrate_biomass": 10,
    "invertebrate_to_fish_biomass": 2,
    "demersal_biomass": 0.75,
    "pelagic_biomass": 14.25,
    "demersal_to_pelagic_biomass": 0.75 / 14.25,
    "predator_biomass": 0.1,
    "mammal_bird_reptile_biomass": 0.1,
    "endemic_biomass": 0.35,
    "iucn_biomass": 0.85,
    "total_catch": 1.752,
    "discards": 0.052,
    "fish_catch": 0.75,
    "invertebrate_catch": 1,
    "invertebrate_to_fish_catch": 1 / 0.75,
    "demersal_catch": 0.125,
    "pelagic_catch": 1.625,
    "demersal_to_pelagic_catch": 0.125 / 1.625,
    "predator_catch": 0.002,
    "mammal_bird_reptile_catch": 0.002,
    "endemic_catch": 0.127,
    "iucn_catch": 0.127,
    "trophic_level_of_catch": (0.002 * SEAL + 0.25 * COD + 1.5 + 2) / 1.752,
    "marine_trophic_index": (0.002 * SEAL + 0.25 * COD) / 0.252,
    "trophic_level_of_community": (0.1 * SEAL + COD + 12 + 20 + 70) / 85.1,
    "trophic_level_from_2": (0.1 * SEAL + COD + 12 + 20) / 15.1,
    "trophic_level_from_3_25": (0.1 * SEAL + COD) / 1.1,
    "trophic_level_from_4": SEAL,
    "vulnerability_of_catch": (0.125 * 60 + 0.125 * 40 + 0.5 * 20) / 0.75,
    "mean_length_of_community": (0.75 * 50 + 0.25 * 70 + 4 * 10) / 5,
    "mean_length_of_catch": (0.125 * 50 + 0.125 * 70 + 0.5 * 10) / 0.75,
    "mean_weight_of_community": (0.75 * 2 + 0.25 * 4 + 4 * 0.01) / 5,
    "mean_weight_of_catch": (0.125 * 2 + 0.125 * 4 + 0.5 * 0.01) / 0.75,
    "life_span_of_community": (0.75 * 20 + 4 * 5) / 4.75,
    "life_span_of_catch": (0.125 * 20 + 0.5 * 5) / 0.625,
    "shannon_diversity": -sum(b / 35.1 * log(b / 35.1) for b in (0.1, 1, 4, 10, 20)),
    # Of five groups, the quartiles have the ranks 1.25 and 3.75.
    "kempton_q": 5 / (2 * log((0.25 * 4 + 0.75 * 10) / (0.75 * 0.1 + 0.25 * 1))),
}


def test_every_indicator_has_its_value_at_the_ecopath_state(at_rest, mapped):
    gridless, on_map = (pg.run(each, threads=1) for each in (at_rest, mapped))
    assert gridless.means("indicators").iloc[-1].to_dict() == pytest.approx(AT_REST, rel=1e-6)
    for _, cell in on_map.map("indicators")[list(AT_REST)].iterrows():
        assert cell.to_dict() == pytest.approx(AT_REST, rel=1e-5)
    assert gridless.run["indicators_left_out"] == "large_fish_share"


def test_match_ewe_swaps_the_weights_of_the_lower_quartile(at_rest):
    figures = pg.run(at_rest.variant(model={"match_ewe": True}), threads=1).means("indicators").iloc[0]
    swapped = 5 / (2 * log((0.25 * 4 + 0.75 * 10) / (0.25 * 0.1 + 0.75 * 1)))
    assert figures.to_dict() == pytest.approx(AT_REST | {"kempton_q": swapped}, rel=1e-3)


def test_kemptons_q_counts_only_the_high_levels_where_they_are_ten_or_more():
    biomass, level = np.tile(np.arange(1.0, 17)[:, None], 3), np.full((16, 3), 2.0)
    level[4:, 0] = level[7:, 1] = 3
    everyone, none = np.ones(16, bool), np.zeros(0)
    groups = Groups(*[everyone] * 5, Taxa(none.astype(int), none, none, {}))
    found = kempton_q(Community(groups, np.full(3, 1 / 3), {"biomass": biomass}, level))
    np.testing.assert_allclose(found[:3], [12 / (2 * log(13 / 7)), 16 / (2 * log(12 / 4)), np.nan])


def test_levels_follow_each_cells_diets_and_the_whole_map_pools_its_cells(mapped, reserve, web):
    """With one vulnerability for all links, a prey's share of a diet goes with its relative biomass."""
    keys = {"closures": [reserve], "output": {"every": "month"}, "fleets": {"Nets": {"effort": 2}}}
    result = pg.run(mapped.variant(**keys), threads=1)
    biomass, catch = (result.map(variable)[web.groups.index].to_numpy() for variable in ("biomass", "catch"))
    diets = web.diet.to_numpy() * (biomass / web.groups["biomass"].to_numpy())[:, :, None]
    diets /= np.maximum(diets.sum(axis=1, keepdims=True), 1e-300)
    level = np.array([np.linalg.solve(np.eye(6) - diet.T, np.ones(6)) for diet in diets])
    assert np.ptp(level[:, 0]) > 0.01

    cells, whole = result.map("indicators"), result.means("indicators").iloc[-1]
    area = cells["area_km2"].to_numpy()
    np.testing.assert_allclose(cells["trophic_level_from_4"], level[:, 0], rtol=1e-7)
    fished = (level * catch).sum(axis=1)[1:] / catch.sum(axis=1)[1:]
    np.testing.assert_allclose(cells["trophic_level_of_catch"], [np.nan, *fished], rtol=1e-7)
    assert whole["trophic_level_of_catch"] == pytest.approx(
        (area @ (level * catch)).sum() / (area @ catch).sum()
    )
    living = (area @ biomass)[:5] / (area @ biomass)[:5].sum()
    assert whole["shannon_diversity"] == pytest.approx(-living @ np.log(living), rel=1e-12)
    # At a price of 1, the value is the landings.
    landed = result.map("fleet_value")[["Trawl", "Nets"]].sum(axis=1)
    np.testing.assert_allclose(cells["discards"], catch.sum(axis=1) - landed, rtol=1e-9)


def test_imports_and_a_mixed_producers_own_production_count_as_in_ecopath():
    groups = {
        "type": [0, 0.4, 1, 2],
        "biomass": [1, 10, 20, 50],
        "pb": [1, 4, 60, None],
        "qb": [4, 10, None, None],
    }
    web = pg.FoodWeb(
        pd.DataFrame(
            groups | {"diet_import": [0.5, 0, 0, 0]}, ["Fish", "Coral", "Algae", "Detritus"], dtype=float
        ),
        pd.DataFrame({"Fish": {"Coral": 0.5}, "Coral": {"Algae": 1.0}}),
    )
    result = pg.run(pg.Scenario(model=web, time={"years": 1}, indicators={"names": "*"}), threads=1)
    assert result.means("indicators")["trophic_level_from_2"].iloc[0] == pytest.approx(1 + 1 + 0.6)
    assert "total_catch" in result.run["indicators_left_out"].split()


@pytest.fixture(scope="module")
def baltic(strip):
    indicators = {"names": "large_fish_share", "traits": sample_folder() / "traits.csv"}
    return pg.Scenario(
        model=sample_folder() / "foodweb", grid=strip, time={"years": 1}, indicators=indicators
    )


@pytest.mark.parametrize("mode", ["ages", "packets"])
@pytest.mark.parametrize("length", [25, 40, 70])
def test_large_fish_are_those_past_their_age_on_the_growth_curve(baltic, mode, length):
    """Cod grows to 110 cm with a K of 0.23. Its Z is 1.2 for two years, and then 0.75."""
    years = np.arange(400) / 12
    lengths = 110 * (1 - np.exp(-0.23 * years))
    biomass = np.exp(-1.2 * np.minimum(years, 2) - 0.75 * np.maximum(years - 2, 0)) * lengths**3
    keys = {"stanzas": {"mode": mode}, "indicators": {"large_fish_cm": length}}
    result = pg.run(baltic.variant(**keys), threads=1)
    expected = biomass[lengths > length].sum() / biomass.sum()
    assert result.means("indicators").iloc[0, 0] == pytest.approx(expected, abs=0.005)
    np.testing.assert_allclose(result.map("indicators")["large_fish_share"], expected, atol=0.01)
    assert ("indicators_noise" in result.variables.index) == (mode == "packets")


def test_large_bioenergetic_fish_are_those_of_the_size_structure(baltic):
    smelt = {"life_history": "bioenergetic", "packets": 2000, "bioenergetic": {"temperature": [8] * 12}}
    keys = {"groups": {"Smelt": smelt}, "output": {"every": "month", "noise": False}}
    result = pg.run(baltic.variant(**keys, indicators={"large_fish_cm": 12}), threads=1)
    sizes = result.table("size_structure")
    large = sizes[(sizes["date"] == sizes["date"].max()) & (sizes["length_cm"] >= 12)]["biomass_share"].sum()
    assert 0.05 < large < 0.95
    assert result.means("indicators").iloc[-1, 0] == pytest.approx(large, rel=1e-6)
