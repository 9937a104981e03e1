"""Fleets' keys, and what results, comparisons, studies and the report make of them."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo import runner
from pypath_geo.results.reader import values_of
from pypath_geo.scenario.scenario import plan_of
from pypath_geo.studies.what_if.answers import about_change

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
COSTS = {"variable_cost": "50%", "fixed_cost": 0.2, "jobs_per_million": 1e6}
RULE = {"group": "Cod", "points": [[0.5, 0], [1.2, 1]]}


@pytest.fixture(scope="module")
def ports(boxes):
    spots = boxes((0, 2), (38, 40)).centroid
    return gpd.GeoDataFrame({"NAME": ["West <b>", "East"]}, geometry=spots)


@pytest.fixture
def everything(study, ports, boxes):
    """Each fleet has all that is carried from one month to the next."""
    common = COSTS | {"ports": ports, "leaving_share": 0.5, "effort_dynamics": True, "price_elasticity": 0.3}
    return study(
        time={"start": 2000, "years": 4, "spin_up_years": 1},
        groups={"Cod": {"capacity": "depth"}},
        fleets={"*": common, "Trawl": {"observed_effort": "mud"}, "Nets": {"stay_with_port": True}},
        fishery={"target_f": {"Cod": 0.25}},
        harvest_rules=[RULE],
        closures=[{"name": "Old", "path": boxes((12, 18)), "first_year": 2001}],
    )


def assert_same(ours, theirs):
    assert list(ours.variables.index) == list(theirs.variables.index)
    for variable in theirs.variables.index:
        for frame in theirs.frames.index:
            np.testing.assert_array_equal(*(values_of(one, variable, [frame]) for one in (ours, theirs)))


def test_a_run_with_all_of_it_resumes_exactly(everything, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(runner, "CHECKPOINT_SHARE", np.inf)

    def stop(_, message):
        if message.endswith("2002-05"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pg.run(everything, tmp_path / "run.gpkg", progress=stop)
    assert_same(pg.run(everything, tmp_path / "run.gpkg", resume=True), pg.run(everything))


def test_what_if_with_all_of_it_gives_a_plain_runs_answer(everything, boxes):
    study = pg.WhatIf(everything)
    for keys, first_year in (
        ({"closures": [{"name": "New", "path": boxes((25, 40)), "first_year": 2002}]}, "2002"),
        ({"fleets": {"*": {"cost_multiplier": {2003: 1.5}, "price_multiplier": {2002: 0.9}}}}, "2002"),
        ({"fleets": {"Trawl": {"leaving_share": 1}}}, "spin-up"),
        ({"harvest_rules": []}, "spin-up"),
    ):
        said = []
        change = study.vary(keys, progress=lambda _, message, said=said: said.append(message))
        plain = pg.compare(study.baseline, pg.run(everything.variant(name="What if", **keys)))
        assert_same(change, plain)
        pd.testing.assert_frame_equal(change.table("ports"), plain.table("ports"))
        assert first_year in next(message for message in said if "Running" in message)
        assert change.means("fleet_profit_change").iloc[-1].abs().max() > 0


def test_discounted_totals_are_those_of_an_annuity_however_often_maps_are_kept(study):
    scenario = study(fleets={"Trawl": COSTS}, fishery={"discount_rate": "10%"})
    annuity = 400 * 0.2 * (1 + 1 / 1.1 + 1 / 1.21)
    for every in "year", "month":
        result = pg.run(scenario.variant(output={"every": every}))
        totals = result.discounted().set_index(["variable", "name"])["value"]
        expected = {("fleet_value", "Trawl"): annuity, ("fleet_value", "Nets"): 3 * annuity}
        assert totals.to_dict() == pytest.approx(
            expected | {("fleet_profit", "Trawl"): 0.3 * annuity}, rel=1e-3
        )
    assert result.discounted(0)["value"].iloc[0] == pytest.approx(3 * 80, rel=1e-3)
    with pytest.raises(pg.InputError, match=r"0\.04 for 4%"):
        result.discounted(4)
    dearer = pg.run(scenario.variant(fleets={"Trawl": {"cost_multiplier": {2002: 2}}}))
    row = pg.compare(result, dearer).table("discounted").iloc[-1]
    assert (row["variable"], row["change"]) == ("fleet_profit", pytest.approx(-40 / 1.21, rel=1e-3))


@pytest.mark.parametrize("tied", [False, True])
def test_the_port_beside_a_closure_loses_and_only_free_effort_goes_to_the_other(study, ports, boxes, tied):
    scenario = study(fleets={"*": COSTS | {"ports": ports, "stay_with_port": tied}})
    base, closed = pg.run(scenario), pg.run(scenario.variant(closures=boxes((0, 20))))
    by_port = base.ports(2000).groupby(["variable", "name"])["value"].sum()
    assert by_port["fleet_profit"].to_dict() == pytest.approx(
        (400 * base.means("fleet_profit").iloc[0]).to_dict(), rel=1e-4
    )
    change = pg.compare(base, closed)
    rows = change.table("ports").query("variable == 'fleet_value' and name == 'Trawl'")
    percent = rows[rows["start_date"].dt.year == 2000].set_index("port")["percent"]
    assert percent["West <b>"] == -100
    assert percent["East"] == pytest.approx(0 if tied else 100, abs=12)
    sections = {one["variable"]: one for one in about_change(change, [], [])["sections"]}
    assert [row["name"] for row in sections["ports"]["rows"]] == ["East", "West <b>"]
    assert {row["name"] for row in sections["fleet_profit"]["rows"]} == {"Trawl", "Nets"}


def test_the_report_tells_each_fleet_and_port(study, ports, boxes, tmp_path):
    fleets = {
        "*": {"ports": ports, "leaving_share": 1},
        "Trawl": COSTS,
        "Nets": {"variable_cost": 0.1, "fixed_cost": 0.7},
    }
    scenario = study(name="Open", fleets=fleets)
    results = [pg.run(scenario), pg.run(scenario.variant(name="Closed", closures=boxes((0, 20))))]
    page = pg.report(results, tmp_path / "both.html").read_text(encoding="utf-8")
    text = re.sub("<[^>]+>", "", page)
    assert re.search(r"The profit of Trawl falls by \d+%", text)
    assert re.search(r"The profit of Nets goes from 4[78][\d.]* to −[\d.]+, which is a loss", text)
    assert "the value of the catch falls for West &lt;b&gt; (−100%)" in text
    assert "leaves the fishery is 100% for Trawl" in text
    assert "the same effort elsewhere" not in text
    assert "discounted at 4%" in pg.report(results[:1], tmp_path / "one.html").read_text(encoding="utf-8")


def test_an_ensemble_counts_a_deeper_loss_as_a_decline_and_an_equal_one_not(study):
    scenario = study(fleets={"*": {"variable_cost": 1.5}})
    for dearer, decline in (1, 0), (1.1, 1):
        other = scenario.variant(fleets={"*": {"cost_multiplier": dearer}})
        table = pg.ensemble(other, baseline=scenario, draws={"count": 2, "spread": 0.05}, workers=1).table(
            "uncertainty"
        )
        rows = table[table["variable"] == "fleet_profit"]
        assert set(rows["decline"]) == {decline}
        assert rows["percent"].to_numpy() == pytest.approx(-300 * (dearer - 1), abs=1e-3)


def test_a_design_can_keep_a_fleets_profit(study, boxes):
    aims = {"maximise": {"biomass": {"Cod": 1}}, "at_least": {"fleet_profit": {"Trawl": 0.4}}}
    keys = {"units": boxes((0, 10), (10, 20), (20, 30), (30, 40)), "area": 0.8, "runs": 30, "last_years": 1}
    scenario = study(fleets={"Trawl": COSTS | {"leaving_share": 1}})
    found = pg.design(scenario, **aims, **keys, fleets=["Trawl"], workers=1)
    profits = [
        pg.run(scenario.variant(closures=[{"path": boxes((0, km)), "fleets": "Trawl"}])).means("fleet_profit")
        for km in (20, 30)
    ]
    assert [one["Trawl"].iloc[-1] > 0.4 * 0.3 * 0.2 for one in profits] == [True, False]
    assert found.table("designs")["area"].tolist() == pytest.approx([0.5], abs=1e-3)
    with pytest.raises(pg.InputError, match="no fleet has costs"):
        pg.design(study(), **aims, **keys, workers=1)


def test_a_design_explains_a_share_of_a_loss_and_refuses_one_of_no_profit(study, boxes, tmp_path):
    aims = {"maximise": {"biomass": {"Cod": 1}}, "at_least": {"fleet_profit": {"Trawl": 0.5}}}
    keys = {"units": boxes((0, 20), (20, 40)), "area": 0.6, "runs": 10, "last_years": 1, "workers": 1}
    found = pg.design(study(fleets={"Trawl": {"variable_cost": 1.5}}), **aims, **keys)
    assert "below zero for Trawl" in pg.report(found, tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(pg.InputError, match="Trawl only breaks even"):
        pg.design(study(fleets={"Trawl": {"variable_cost": 0.999}}), **aims, **keys)


def test_a_cell_is_in_the_zone_that_covers_most_of_it(study, boxes):
    layers = {"a": {"path": boxes((0, 14))}, "b": {"path": boxes((14, 30))}}
    zoned = {"effort_zones": ["a", "b"], "zone_shares": {0: 0.1, 1: 0.5, 2: 0.4}}
    effort = pg.run(study(layers=layers, fleets={"Trawl": zoned})).map("effort")["Trawl"].to_numpy()
    assert [effort[0], effort[1:3].sum(), effort[3]] == pytest.approx([2, 1.6, 0.4], rel=1e-3)


def test_observed_hours_by_point_are_the_first_months_pattern(study, boxes, tmp_path):
    spots = boxes((0, 2), (2, 4), (4, 6), (30, 32)).centroid.to_crs(4326)
    pd.DataFrame({"Lat": spots.y, "Lon": spots.x, "hours": [1, 1, 4, 2]}).to_csv(tmp_path / "vms.csv")
    layer = {"path": tmp_path / "vms.csv", "column": "hours", "crs": 4326, "fill": 0}
    scenario = study(
        layers={"vms": layer}, fleets={"Trawl": {"observed_effort": "vms"}}, output={"every": "month"}
    )
    assert any("totals = true" in text for text in plan_of(scenario).warnings)
    result = pg.run(scenario.variant(layers={"vms": {"totals": True}}))
    assert result.map("effort", "2000-01")["Trawl"].tolist() == pytest.approx([3, 0, 0, 1], rel=1e-3)


def test_one_elasticity_serves_every_group_and_counts_all_fleets_landings(study):
    fleets = {"Trawl": {"effort": 4}, "Nets": {"price_elasticity": {"*": 1, "krill": 0}}}
    result = pg.run(study(fleets=fleets, output={"every": "month"}))
    # Landings of cod have trebled, so the nets get a third for theirs, however the stock falls in the step.
    assert result.means("fleet_value")["Nets"].iloc[0] == pytest.approx(0.1 / 3 + 0.5, rel=0.005)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleets": {"Trawl": {"effort_dynamics": True}}}, "only if costs are known"),
        ({"fleets": {"Trawl": {"effort_dynamics": True, "variable_cost": 1}}}, "no profit to invest"),
        ({"fleets": {"Trawl": {"variable_cost": 60}}}, "variable_cost"),
        ({"fleets": {"Trawl": {"effort_zones": "mud"}}}, "has 0.5 in cell 1"),
        ({"fleets": {"Trawl": {"effort_zones": "depth", "zone_shares": {10: 1}}}}, "lacks zone 30"),
        ({"fleets": {"Trawl": {"stay_with_port": True}}}, "needs `ports`"),
        ({"fleets": {"Trawl": {"price_elasticity": -0.3}}}, "price_elasticity"),
        ({"fleets": {"Trawl": {"price_elasticity": {"Kod": 0.3}}}}, 'no group "Kod"'),
        ({"fleets": {"Trawl": {"price_elasticity": "demand"}}}, 'no mediation "demand"'),
        ({"harvest_rules": [RULE | {"points": [[0, 0], [40_000, 1]]}]}, "multiple of the Ecopath biomass"),
        ({"harvest_rules": [RULE | {"group": "Algae"}]}, "binds no fleet"),
        ({"harvest_rules": [RULE | {"first_year": 2002, "last_year": 2001}]}, "first_year after"),
        (
            {"harvest_rules": [RULE | {"group": "Krill", "fleets": "Trawl", "sets": "fishing_mortality"}]},
            "none of",
        ),
        ({"fishery": {"target_f": {"Kod": 0.2}}}, 'no group "Kod"'),
    ],
)
def test_bad_keys_are_refused_with_their_cause(study, keys, message):
    with pytest.raises(pg.InputError, match=message):
        study(**keys).check()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleets": {"Trawl": {"effort_dynamics": True, "effort": 2}}}, "effort_dynamics replaces it"),
        ({"fleets": {"Trawl": {"price": {"Cod": 2}}}}, "so they change too"),
        ({"fleets": {"Nets": {"fixed_cost": 5}}}, "For 5%, state 0.05"),
        ({"fleets": {"Nets": {"cost_multiplier": 2}}}, "costs are unknown"),
        ({"fleets": {"Nets": {"zone_shares": {1: 1}}}}, "no `effort_zones`"),
        ({"fishery": {"target_f": {"Cod": 0.2}}, "model": {"predict_effort": False}}, "harvest_rules"),
        ({"harvest_rules": [RULE | {"first_year": 2050}]}, "none of its years"),
    ],
)
def test_keys_that_would_mislead_draw_a_warning(study, keys, message):
    assert any(message in text for text in plan_of(study(fleets={"Trawl": COSTS}).variant(**keys)).warnings)
