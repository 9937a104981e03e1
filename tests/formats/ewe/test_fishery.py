"""Costs, prices, zones, dynamics and the penalty, from the file to a run and through `convert`."""

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.scenario.files.convert import convert

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture
def fishery(pond):
    pond["EcopathFleet"][0].update(FixedCost=10, VariableCost=30, SailingCost=10)
    pond["EcosimScenarioFleet"][0].update(Epower=2, PCapBase=0.7, CapDepreciate=0, CapBaseGrowth=-0.05)
    pond.space.update(NumEffortZones=2, EffortZoneMap="1,0;1,2,2;", UsePenaltySearch=1, FirstPenaltyMonth=4)
    pond["EcospaceScenarioGroup"][0]["FTarget"] = 0.15
    for key, values in (1, np.linspace(2, 0.1, 1200)), (2, [1]):
        pond.shape(key, "Mediation", values, Title=f"Market {key}")
        pond.add("EcosimScenarioLandingsShape", FleetID=11, GroupID=11, ShapeID=key)
        pond.add("EcosimScenarioShapeMedWeightsLandings", FleetID=11, GroupID=11, ShapeID=key, MedWeights=2)
    return pond


def test_each_setting_has_its_key(fishery):
    keys = fishery.keys_of(ecospace=1)
    assert keys["fleets"]["Trawl"] == {
        "effort_response": 2,
        "capacity_used": 0.7,
        "capacity_growth": -0.05,
        "price_elasticity": {"Cod": ["market_1", "market_2"]},
        "effort_zones": ["effort_zones"],
        "zone_shares": {0: 0.5, 1: 0.5, 2: 0.5},
    }
    assert keys["fishery"] == {"target_f": {"Cod": 0.15}, "penalty_first_month": 4}
    assert keys["mediation"]["market_1"]["landings"] == {"Trawl": {"Cod": 2}}
    costs = pg.read_model(fishery.path).fleets.loc["Trawl"].to_dict()
    assert costs == pytest.approx({"sailing_share": 0.25, "variable_cost": 0.4, "fixed_cost": 0.1})


def test_the_multipliers_of_one_price_are_added(fishery):
    result = pg.run(pg.Scenario(model={"path": fishery.write(), "ecosim": 1}))
    assert result.means("fleet_value").to_numpy() == pytest.approx(2 * 0.2 * 3, rel=1e-3)


@pytest.mark.parametrize("dynamics", [False, True])
def test_a_converted_model_runs_as_the_file_does(fishery, tmp_path, dynamics):
    stored = pg.Scenario(model={"path": fishery.write(), "ecospace": 1})
    converted = pg.Scenario.from_file(convert(fishery.path, tmp_path / "folder"))
    ours, theirs = (
        pg.run(one.variant(fleets={"*": {"effort_dynamics": dynamics}})) for one in (converted, stored)
    )
    for variable in "effort", "fleet_value", "fleet_profit":
        pd.testing.assert_frame_equal(ours.means(variable), theirs.means(variable), rtol=1e-9)
    assert not [text for text in ours.warnings if "no effect" in text]
