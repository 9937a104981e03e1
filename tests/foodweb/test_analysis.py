import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pypath_geo as pg
from pypath_geo.foodweb.network import flows_of


def indices(web):
    return pg.analyse(web)["indices"]["value"]


@pytest.fixture
def loop():
    """Algae make 100, which all dies. Worms eat 100 of mud, respire 50 and return 50 to it."""
    groups = {
        "Worms": {"type": 0, "biomass": 10, "pb": 3, "qb": 10},
        "Algae": {"type": 1, "biomass": 1, "pb": 100},
        "Mud": {"type": 2, "biomass": 5},
    }
    return pg.FoodWeb(pd.DataFrame(groups).T, pd.DataFrame({"Worms": {"Mud": 1}}))


@pytest.fixture(
    scope="module",
    params=[
        "rpath/bering_sea",
        "rpath/recosystem",
        "ewe/western_baltic/WesternBalticSeaModelForMSPChallenge.eiixml",
    ],
)
def published(request, reference):
    web = pg.read_model(reference / request.param).balance()
    return web, pg.analyse(web)


def test_totals_of_a_chain_are_as_by_hand(chain):
    expected = {
        "consumption": 450,
        "respiration": 250,
        "to_detritus": 746,
        "exports": 750,
        "throughput": 2196,
    }
    expected |= {"links": 2, "connectance": 2 / 16, "catch_level": 3, "finn_cycling": 0, "system_omnivory": 0}
    assert indices(chain())[list(expected)].to_dict() == approx(expected)


def test_ascendency_and_cycling_of_a_loop_are_as_by_hand(loop):
    # Flows: algae-mud 100, mud-worms 100, worms-mud 50, respiration 50, export 50.
    found = indices(loop)
    assert found["capacity"] == approx(200 * np.log2(3.5) + 150 * np.log2(7))
    assert found["ascendency"] == approx(250 * np.log2(350 / 150) + 50 * np.log2(3.5 / 3) + 50 * np.log2(3.5))
    # A third of what leaves mud or worms comes back, and 250 of the 350 passes through them.
    assert found["finn_cycling"] == approx(250 / 3 / 350)
    assert found["path_length"] == approx(3.5)


def test_omnivory_is_the_variance_of_the_food_level(chain):
    groups = pg.analyse(chain({"Fish": {"Krill": 0.8, "Algae": 0.2}}))["groups"]
    assert list(groups["omnivory"]) == approx([0.8 * 0.2, 0, 0, 0])


def test_a_trophic_cascade_shows_in_the_impacts_and_keystoneness(chain):
    tables = pg.analyse(chain(landings={}))
    expected = np.array([[-1, -1, 1], [1, -2, -1], [1, 1, -1]]) / 3
    assert tables["impacts"].iloc[:3, :3].to_numpy() == approx(expected)
    fish = tables["groups"].loc["Fish"]
    assert fish["keystoneness"] == approx(np.log10(np.sqrt(2) / 3 * 0.75))
    assert fish["keystoneness_power"] == approx(np.log10(np.sqrt(2) / 3 / 0.25))


def test_a_fleet_acts_as_a_top_predator(chain):
    nets = pg.analyse(chain())["impacts"].loc["Nets"]
    assert list(nets[["Fish", "Krill", "Algae"]]) == approx([-0.4, 0.2, -0.2])


def test_the_spine_splits_an_omnivore_between_levels_and_sources(chain):
    spine = pg.analyse(chain({"Fish": {"Krill": 0.8, "Mud": 0.2}}))["spine"]
    assert spine["throughput"]["producers"].to_dict() == approx({1: 1000, 2: 400, 3: 40})
    assert spine["biomass"]["detritus"].to_dict() == approx({1: 100, 2: 2})
    assert spine["transfer_efficiency"]["all"][2] == approx((40 + 0.2 * 4) / 410)


def test_mean_transfer_efficiency_is_geometric(chain):
    assert indices(chain())["transfer_efficiency"] == approx(np.sqrt(50 / 400 * 4 / 50))


def test_the_spectrum_sums_living_groups_by_half_level(chain):
    spectrum = pg.analyse(chain())["spectrum"]
    assert spectrum["production"].to_dict() == approx({1: 1000, 1.5: 0, 2: 100, 2.5: 0, 3: 10})


def test_slopes_and_ratios_are_as_by_hand(chain):
    tables = pg.analyse(chain(Fish={"biomass": 1}, Algae={"biomass": 100}, landings={}))
    assert list(tables["indices"]["value"][["biomass_slope", "pb_slope", "biomass_range"]]) == approx(
        [-1, -1, 2]
    )
    assert list(tables["groups"].loc["Fish", ["biomass_ratio", "pb_ratio", "qb_ratio"]]) == approx(
        [0.05, 0.2, 0.25]
    )
    assert tables["findings"].empty


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize(
    ("changes", "check", "group"),
    [
        ({"Krill": {"biomass": 5}}, "ee", "Krill"),
        ({"Krill": {"biomass": 5}}, "biomass_ratio", "Fish"),
        ({"Fish": {"pb": 4.5}}, "respiration", "Fish"),
        ({"Fish": {"pb": 3}}, "pq", "Fish"),
        ({"Fish": {"pb": 6, "qb": 30}}, "pb_ratio", "Fish"),
        ({"Fish": {"qb": 30}}, "qb_slope", ""),
        ({}, "biomass_slope", ""),
        ({"Algae": {"biomass": 1e8}}, "biomass_range", ""),
        ({"Algae": {"biomass": 1e8}}, "biomass_slope", ""),
    ],
)
def test_each_fault_gives_its_finding(chain, changes, check, group):
    assert [check, group] in pg.analyse(chain(**changes))["findings"][["check", "group"]].to_numpy().tolist()


def test_an_excluded_group_is_left_out_of_the_slopes_and_the_advice(chain):
    web = chain(Fish={"qb": 30, "biomass": 3}, Algae={"biomass": 200}, landings={})
    assert "Fish" in list(pg.analyse(web)["findings"]["group"])
    tables = pg.analyse(web, exclude=["Fish"])
    assert tables["findings"].empty and tables["indices"]["value"]["biomass_slope"] == approx(-1)


def test_a_web_that_cannot_be_solved_still_gets_its_checks(chain):
    with pytest.warns(pg.InputWarning, match="not balanced"):
        tables = pg.analyse(chain(Algae={"biomass": None}, Fish={"biomass": 50}))
    assert list(tables["findings"]["check"][:2]) == ["balance", "biomass_ratio"]
    assert "impacts" not in tables and "throughput" not in tables["indices"].index


def test_growth_curves_follow_von_bertalanffy(chain):
    stanzas = pg.StanzaSet("Fish", ("Fry", "Fish"), (0, 24), 0.3, "Fish", "Fish")
    growth = pg.analyse(
        chain({"Fry": {"Krill": 1}}, Fry={"type": 0, "pb": 2}, Krill={"pb": 10}, stanzas=[stanzas])
    )["growth"]
    assert list(growth.loc["Fish", 36][["weight", "survivors"]]) == approx(
        [(1 - np.exp(-0.9)) ** 3, np.exp(-5)]
    )
    assert growth.groupby("group")["biomass"].sum()["Fish"] == approx(10)


def test_a_living_groups_net_export_is_its_catch_migration_and_accumulation(published):
    web, _ = published
    groups, flows = web.groups, flows_of(web)
    food = groups["biomass"] * groups["qb"]
    waste = groups["biomass"] * groups["other_mortality"] + food * groups["unassimilated"]
    lost = waste * (1 - web.fate.sum(axis=1)) + (
        web.catch - (web.catch - web.landings) * web.discard_fate.sum()
    ).sum(axis=1)
    net = (
        lost
        + groups["emigration"]
        - groups["immigration"]
        + groups["accumulation"]
        - (food - food * web.diet.sum())
    )
    plain = (groups["type"].isin([0, 1]) & (groups["growth_k"] == 0)).to_numpy()
    assert (flows.exports - flows.imports)[plain] == approx(net[plain].to_numpy(), abs=1e-9)


def test_ascendency_and_overhead_sum_to_capacity(published):
    found = published[1]["indices"]["value"]
    assert found["ascendency"] + found["overhead"] == approx(found["capacity"])
    assert 0 < found["ascendency"] < found["capacity"] and 0 < found["finn_cycling"] < 1


def test_the_spine_keeps_all_biomass_and_its_mean_level(published):
    web, tables = published
    biomass = tables["spine"]["biomass"]["all"]
    assert biomass.sum() == approx(web.groups["biomass"].sum())
    assert biomass @ biomass.index == approx(web.groups["biomass"] @ web.groups["trophic_level"], rel=1e-4)
