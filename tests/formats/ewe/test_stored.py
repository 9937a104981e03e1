"""Choosing a scenario, and the Ecosim part of its keys."""

import pytest

from pypath_geo.errors import InputError, InputWarning
from pypath_geo.formats.ewe.database import open_database
from pypath_geo.formats.ewe.scenarios import stored_scenarios, stored_settings

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.errors.InputWarning")


def test_values_at_our_defaults_are_left_out(pond):
    assert pond.keys_of(ecosim=1) == {
        "model": {"match_ewe": True},
        "time": {"years": 2},
        "groups": {"Cod": {"feeding_time_rate": 0.5}, "Sprat": {"feeding_time_rate": 0.5}},
        "fleets": {"Trawl": {"capacity_growth": 0.2}},
    }


def test_a_scenario_is_chosen_by_number_or_name(pond):
    pond["EcosimScenario"].insert(0, {"ScenarioID": 9, "ScenarioName": "1", "TotalTime": 7})
    assert stored_scenarios(open_database(pond.write())) == {"ecosim": ["Base", "1"], "ecospace": ["Bay"]}
    years = [pond.keys_of(ecosim=choice)["time"]["years"] for choice in (1, "base", 2, "2", "1")]
    assert years == [2, 2, 7, 7, 7]


@pytest.mark.parametrize("choice", [0, 2, "Sea"])
def test_an_unknown_scenario_lists_the_known_ones(pond, choice):
    with pytest.raises(InputError, match=f'no Ecospace scenario "{choice}".*1 "Bay"'):
        stored_settings(pond.write(), ecospace=choice)


def test_ecospace_takes_its_own_ecosim_scenario_or_says_that_it_takes_the_first(pond):
    pond["EcosimScenario"].append({"ScenarioID": 9, "ScenarioName": "Short", "TotalTime": 1})
    with pytest.warns(InputWarning, match='first, "Base"'):
        assert pond.keys_of(ecospace=1)["time"]["years"] == 2
    pond["EcospaceScenario"][0]["EcosimScenarioID"] = 9
    assert pond.keys_of(ecospace=1)["time"]["years"] == 1


def test_every_ecosim_parameter_has_its_key(pond):
    pond["EcosimScenario"][0].update(NutBaseFreeProp=0.5, ForagingTimeLowerLimit=0.1, NutForcingShapeID=1)
    pond.shape(1, "Time", [1, 2], Title="Run-off")
    pond["EcosimScenarioGroup"][0].update(
        FtimeAdjust=0,
        FtimeMax=3,
        RiskTime=0.2,
        MoPred=0.3,
        CmCo=4,
        SwitchPower=1.5,
        QmQo=2,
        AdditivePredMort=0.6,
    )
    pond["EcosimScenarioGroup"][2].update(Pbmaxs=5)
    keys = pond.keys_of(ecosim=1)
    assert keys["model"] == {
        "match_ewe": True,
        "free_nutrients": 0.5,
        "min_feeding_time": 0.1,
        "nutrient_forcing": "run_off",
    }
    assert keys["groups"]["Cod"] == {
        **{
            "max_feeding_time": 3,
            "predator_effect": 0.2,
            "feeding_time_mortality": 0.3,
            "max_consumption": 4,
        },
        **{"switching_power": 1.5, "max_catchability": 2, "additive_predation": 0.6},
    }
    assert keys["groups"]["Algae"] == {"max_production": 5}


def test_vulnerabilities_go_by_ecosims_ids_and_only_on_real_links(pond):
    pond["EcopathDietComp"].append({"PredID": 1, "PreyID": 3, "Diet": 0.1})
    for predator, prey, value in [(11, 12, 5), (11, 13, 2), (12, 13, "1E+10"), (12, 11, 0)]:
        pond.add("EcosimScenarioForcingMatrix", PredID=predator, PreyID=prey, vulnerability=value)
    groups = pond.keys_of(ecosim=1)["groups"]
    assert groups["Cod"]["prey_vulnerability"] == {"Sprat": 5}
    assert groups["Sprat"]["prey_vulnerability"] == 1e10


def test_series_end_as_ewe_pads_them(pond):
    pond["EcosimScenarioFleet"][0]["FishRateShapeID"] = 1
    pond.shape(1, "FishRate", [2, 3, 3])
    pond.shape(2, "Time", ["0,5", 4, 4, 4], Title="Light")
    pond.shape(3, "Time", range(1, 25), seasonal=True, Title="Light")
    pond.shape(4, "Time", [1, 1])
    for shape in (2, 3, 4):
        pond.add("EcosimScenarioPredPreyShape", PredID=13, PreyID=13, ShapeID=shape, FunctionType=1)
    keys = pond.keys_of(ecosim=1)
    assert keys["fleets"] == {"Trawl": {"effort": "trawl_effort", "capacity_growth": 0.2}}
    assert keys["series"] == {
        "trawl_effort": {"values": [2, 3, 3, 1]},
        "light": {"values": [0.5, 4]},
        "light_2": {"values": list(range(1, 13)), "seasonal": True},
    }
    assert keys["effects"] == [
        {"by": by, "on": "production", "group": "Algae"} for by in ("light", "light_2")
    ]


@pytest.mark.parametrize(
    ("function", "pair", "effect", "values"),
    [
        (1, (11, 12), {"on": "search_rate", "group": "Cod", "prey": "Sprat"}, [0, 2]),
        (2, (11, 12), {"on": "vulnerability", "group": "Cod", "prey": "Sprat"}, [0, 2]),
        (3, (11, 12), {"on": "arena_area", "group": "Cod", "prey": "Sprat"}, [0, 2]),
        (4, (11, 12), {"on": "vulnerability_and_area", "group": "Cod", "prey": "Sprat"}, [0, 2]),
        (7, (14, 14), {"on": "production", "group": "Detritus"}, [0, 2]),
        (8, (11, 11), {"on": "other_mortality", "group": "Cod"}, [1, 2]),
    ],
)
def test_each_function_type_drives_its_rate(pond, function, pair, effect, values):
    pond.shape(1, "Time", [0, 2], Title="x")
    pond.add("EcosimScenarioPredPreyShape", PredID=pair[0], PreyID=pair[1], ShapeID=1, FunctionType=function)
    keys = pond.keys_of(ecosim=1)
    assert keys["effects"] == [{"by": "x", **effect}]
    assert keys["series"]["x"]["values"] == values


def test_mediation_weighs_groups_by_ecosims_ids_and_fleets_by_ecopaths(pond):
    pond.shape(1, "Mediation", [3, 2], Title="Cover", IMedBase=2)
    pond.add("EcosimScenarioPredPreyShape", PredID=11, PreyID=12, ShapeID=1, FunctionType=2)
    pond.add("EcosimScenarioshapeMedWeightsGroup", ShapeID=1, GroupID=13, MedWeights=1)
    pond.add("EcosimScenarioShapeMedWeightsFleet", ShapeID=1, FleetID=1, MedWeights=0.5)
    assert pond.keys_of(ecosim=1)["mediation"] == {
        "cover": {"groups": {"Algae": 1}, "fleets": {"Trawl": 0.5}, "values": [3, 2] + [1] * 1198, "base": 2}
    }


def test_responses_to_a_series_act_on_foraging_or_mortality(pond):
    pond.shape(1, "Time", [1], Title="Heat")
    pond.shape(2, "Mediation", [0.1] * 1200, XAxisMin=-2, XAxisMax=30)
    pond.add("EcosimScenarioCapacityDrivers", GroupID=11, DriverID=1, ResponseID=2)
    pond.add("EcosimScenarioCapacityDrivers", GroupID=11, DriverID=1, ResponseID=2, Target=126)
    response = {"series": "heat", "steps": {"values": [0.1] * 1200, "range": [-2, 30]}}
    assert pond.keys_of(ecosim=1)["groups"]["Cod"]["responses"] == [response, response | {"on": "mortality"}]


@pytest.mark.parametrize(
    ("values", "seasonal", "expected"),
    [
        ([0] * 11 + [3], True, {"values": [0] * 11 + [12], "seasonal": True}),
        ([2] * 12 + [5], False, {"values": [2] * 12 + [5, 2]}),
    ],
)
def test_egg_shapes_have_mean_one_if_seasonal_and_else_cycle_their_first_year(
    pond, values, seasonal, expected
):
    pond.add_stanzas()
    pond.shape(1, "EggProd", values, seasonal, Title="Eggs")
    pond.shape(2, "Time", [1], Title="Stocking")
    pond.add("EcosimStanzaShape", StanzaID=3, EggprodShapeID=1, HatchCodeShapeID=2)
    keys = pond.keys_of(ecosim=1)
    assert keys["stanzas"] == {"egg_production": {"Fish": "eggs"}, "hatchery": {"Fish": "stocking"}}
    assert keys["series"]["eggs"] == expected


def test_what_is_not_applied_is_named_in_one_warning(pond):
    pond["EcosimScenario"][0]["UseVarPQ"] = True
    pond["EcosimScenarioGroup"][0]["RiskTime"] = 3
    for key, title in enumerate(["Market", "Idle", "Adrift", "Astray"], 1):
        pond.shape(key, "Mediation", [1, 2], Title=title)
    pond.add("EcosimScenarioLandingsShape", FleetID=11, GroupID=11, ShapeID=1)
    pond.add("EcosimScenarioPredPreyShape", PredID=11, PreyID=12, ShapeID=3, FunctionType=1)
    pond.add("EcosimScenarioPredPreyShape", PredID=12, PreyID=11, ShapeID=4, FunctionType=1)
    pond.add("EcosimScenarioForcingMatrix", PredID=11, PreyID=12, vulnerability=0.5)
    pond.add("EcosimScenarioArena", PreyID=12, PredID=11, PredSharedID=12, PeatArena=1)
    pond.add("EcosimTimeSeriesDataset", DatasetName="Surveys")
    pond.add("EcotracerScenario", ScenarioName="Mercury")
    with pytest.warns(InputWarning) as caught:
        keys = pond.keys_of(ecosim=1)
    (message,) = (str(warning.message) for warning in caught)
    names = ["P/Q", "RiskTime 3 of Cod", "Market (no group", "Idle", "Adrift (no group", "Astray on Sprat"]
    for name in [*names, "0.5 of Sprat to Cod", "arenas: Cod on Sprat", "Surveys", "Mercury"]:
        assert name in message
    assert "effects" not in keys
