import base64
import gzip
from contextlib import nullcontext

import numpy as np
import pytest
from pyproj import CRS

from pypath_geo.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.errors.InputWarning")


def packed(text):
    return "gzip:" + base64.b64encode(gzip.compress(text.encode())).decode()


def values(keys, layer):
    entry = keys["layers"][layer]
    return entry["path"][entry["column"]].to_numpy().T.tolist()


def grid_of(pond, **choice):
    return pond.keys_of(ecospace=1, **choice)["grid"]["path"]


def test_a_plain_map_brings_only_its_grid_and_depth(pond):
    keys = pond.keys_of(ecospace=1)
    assert set(keys) == {"model", "grid", "time", "layers", "groups", "fleets"}
    assert keys["grid"]["mixing_length_km"] == 10
    assert list(keys["layers"]) == ["depth"]
    assert values(keys, "depth") == [10, 20, 30, 40, 50]
    cells = keys["grid"]["path"].cells
    assert cells[["row", "col"]].to_numpy().tolist() == [[1, 1], [1, 2], [2, 1], [2, 2], [2, 3]]
    assert cells["area_km2"].tolist() == [100] * 5


@pytest.mark.parametrize("form", [str, packed])
def test_maps_skip_land_but_not_excluded_cells_and_gaps_keep_the_default(pond, form):
    pond.space.update(
        DepthMap=form("0,20,30;40,50,60;"), ExclusionMap=form(",1;;"), RelPPMap=form("2,3,;,5;")
    )
    keys = pond.keys_of(ecospace=1)
    assert values(keys, "depth") == [30, 40, 50, 60]
    assert values(keys, keys["model"]["relative_production"]) == [3, 1, 5, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"RelPPMap": packed("1," * 1_000_000)}, "RelPPMap unpacks to more"),
        ({"RelPPMap": packed("1,2;3,4,5;")[:-12]}, "RelPPMap is cut short"),
        ({"RelPPMap": "gzip:AAAAAAAA"}, "RelPPMap is damaged"),
        ({"RelPPMap": "1,high;"}, "RelPPMap holds something other"),
        ({"Inrow": 100_000, "Incol": 100_000}, "100,000 rows"),
        ({"DepthMap": "0,0,0;0,0,0;"}, "no water"),
        ({"CellLength": 0}, "CellLength"),
    ],
)
def test_a_broken_map_is_refused(pond, changes, message):
    pond.space.update(changes)
    with pytest.raises(InputError, match=message):
        pond.keys_of(ecospace=1)


@pytest.mark.parametrize("square", [True, False])
def test_north_south_borders_narrow_with_latitude_unless_cells_are_square(pond, square):
    pond.space.update(AssumeSquareCells=square, MinLat=60 + 5 / 111.12)
    width = 10 if square else 5
    expected = [[0, 1, 10, 10], [0, 2, width, 10], [1, 3, width, 10], [2, 3, 10, 10], [3, 4, 10, 10]]
    np.testing.assert_allclose(grid_of(pond).borders, expected)


def test_the_files_corner_is_the_north_west_one(pond):
    pond.space["CellLength"] = 111.12
    np.testing.assert_allclose(grid_of(pond).cells.total_bounds, [11, 55, 14, 57])


def test_a_stored_crs_is_read_without_its_quotes(pond):
    wkt = CRS.from_epsg(32633).to_wkt("WKT1_GDAL").replace('"', "")
    pond.space.update(CoordinateSystemWKT=wkt, MinLon=500_000, MinLat=6_000_000)
    cells = grid_of(pond).cells
    assert cells.crs.to_epsg() == 32633
    assert cells.total_bounds.tolist() == [500_000, 5_980_000, 530_000, 6_000_000]


@pytest.mark.parametrize(
    ("corner", "why"), [((0, 0), "no coordinates"), ((4e6, 3e6), "CRS"), ((5, -89.9), "fit")]
)
def test_a_map_without_a_place_still_loads_with_a_warning(pond, corner, why):
    pond.space.update(MinLon=corner[0], MinLat=corner[1])
    with pytest.warns(InputWarning, match=f"{why}.*map_crs"):
        assert len(grid_of(pond)) == 5


def test_the_user_can_place_a_map_without_changing_its_borders(pond):
    pond.space.update(MinLon=4e6, MinLat=3e6)
    assert grid_of(pond, map_crs="EPSG:3035").cells.total_bounds.tolist() == [4e6, 2.98e6, 4.03e6, 3e6]
    in_feet = grid_of(pond, map_crs=2237, map_corner=(400_000, 1_300_000))
    assert in_feet.cells.total_bounds[2] - 400_000 == pytest.approx(30_000 / 0.3048006)
    assert set(in_feet.borders["length_km"]) == {10}
    by_landmark = grid_of(pond, map_crs=3035, map_corner=(4e6, 3e6), map_landmark=(2.5, 0.5))
    assert by_landmark.cells.total_bounds.tolist() == [3.975e6, 2.985e6, 4.005e6, 3.005e6]
    with pytest.raises(InputError, match="units of map_crs"):
        grid_of(pond, map_corner=(4e6, 3e6))
    with pytest.raises(InputError, match="not the CRS"):
        grid_of(pond, map_crs="Baltic")


def test_run_settings_have_their_keys(pond):
    pond.add_stanzas()
    pond.space.update(AdjustSpace=False, UseHabCapGradientCorrections=0, PredictEffort=False, TimeStep=1 / 48)
    pond.space.update(UseSpinup=1, SpinupYears=3, TotalTime=50, ModelType=1, NumPacketsMultiplier=2)
    with pytest.warns(InputWarning, match="RelMoveBad"):
        keys = pond.keys_of(ecospace=1)
    switches = dict.fromkeys(["adjust_space", "capacity_gradient", "predict_effort"], False)
    assert keys["model"] == {"match_ewe": True, **switches}
    assert keys["time"] == {"years": 2, "spin_up_years": 3, "steps_per_month": 4}
    assert keys["stanzas"] == {"mode": "packets", "packets": 12}


@pytest.mark.parametrize(
    ("mode", "parts"), [(0, set()), (1, {"responses"}), (2, {"habitats"}), (3, {"responses", "habitats"})]
)
def test_capacity_takes_the_parts_that_its_type_names(pond, mode, parts):
    pond.add_habitats()
    pond["EcospaceScenarioGroup"][3].update(CapacityCalType=mode, CapacityMap="1,2;3,4,5;")
    pond.add("EcospaceScenarioGroupHabitat", GroupID=24, HabitatID=9)
    pond.add("EcospaceScenarioGroupHabitat", GroupID=24, HabitatID=2, Preference=0.4)
    pond.shape(1, "Mediation", [0.5], XAxisMax=100)
    pond.add("EcospaceScenarioCapacityDrivers", GroupID=24, ShapeID=1, VarDBID=77)
    with nullcontext() if mode == 3 else pytest.warns(InputWarning, match="switches off"):
        keys = pond.keys_of(ecospace=1)["groups"]["Detritus"]
    assert set(keys) == {"capacity"} | parts
    assert keys.get("habitats", {"mud": 0.4}) == {"mud": 0.4}
    assert all(response["layer"] == "depth" for response in keys.get("responses", []))


def test_a_driver_keeps_its_gaps_and_never_takes_the_name_of_another_map(pond):
    pond.add("EcospaceScenarioDriverLayer", LayerID=4, LayerName="Depth", LayerMAP="1,-9999;3,4,5;")
    pond.shape(1, "Mediation", [0.5])
    pond.add("EcospaceScenarioCapacityDrivers", GroupID=21, ShapeID=1, VarDBID=4, Target=125)
    keys = pond.keys_of(ecospace=1)
    (response,) = keys["groups"]["Cod"]["responses"]
    assert (response["layer"], response["on"], keys["layers"]["depth_2"]["fill"]) == (
        "depth_2",
        "mortality",
        -9999,
    )
    np.testing.assert_array_equal(values(keys, "depth_2"), [1, np.nan, 3, 4, 5])
    pond.add("EcospaceScenarioDriverDisabled", LayerID=4, Target=125)
    with pytest.warns(InputWarning, match="switches off: shape 1 of Cod"):
        assert "responses" not in pond.keys_of(ecospace=1)["groups"]["Cod"]


def test_movement_currents_and_migration_have_their_keys(pond):
    cod, _, algae, _ = pond["EcospaceScenarioGroup"]
    cod.update(
        Mvel=30, RelVulBad=4, KMoveFit=1, IsMigratory=True, BarrierAvoidanceWeight=0.5, InMigAreaMovement=0.2
    )
    algae["IsAdvected"] = True
    pond.add("EcospaceScenarioGroupMigration", GroupID=21, MonthID=2, Map="1,0;0,0,2;")
    for month in range(1, 13):
        maps = {"AdvectionXVelMap": f"{month};", "AdvectionYVelMap": "50;", "UpwellingMap": "7;"}
        pond.add("EcospaceScenarioMonth", MonthID=month, **maps)
    keys = pond.keys_of(ecospace=1)
    assert keys["groups"]["Cod"] == {
        **{"feeding_time_rate": 0.5, "dispersal": 30, "bad_habitat_vulnerability": 4, "fitness_movement": 1},
        **{"migration": "cod_migration", "migration_pull": 0.5, "migration_focus": 0.2},
    }
    assert values(keys, "cod_migration")[:2] == [[0] * 5, [1, 0, 0, 0, 2]]
    assert keys["groups"]["Algae"] == {"advected": True}
    assert [month[0] for month in values(keys, keys["currents"]["east"])] == [m / 100 for m in range(1, 13)]
    assert values(keys, keys["currents"]["north"]) == [-0.5, 0, 0, 0, 0]
    assert values(keys, keys["model"]["upwelling"]) == [7, 0, 0, 0, 0]
    edge = keys["currents"]["open_boundary"]
    np.testing.assert_array_equal(edge.total_bounds, keys["grid"]["path"].cells.total_bounds)


def test_fleets_and_mpas_have_their_keys(pond):
    pond.add_habitats()
    pond.add("EcopathFleet", FleetID=2, FleetName="Line", Sequence=2)
    pond.add("EcospaceScenarioFleet", FleetID=22, EcopathFleetID=2)
    pond["EcospaceScenarioFleet"][0].update(EffPower=2, SEMult=0.5, SailCostMap="0,1;2,3,9;")
    pond.space.update(UseEffortDistrThreshold=1, EffortDistrThreshold=5)
    pond.add("EcospaceScenarioHabitatFishery", FleetID=21, HabitatID=2)
    pond.add("EcospaceScenarioHabitatFishery", FleetID=22, HabitatID=9)
    pond.add("EcospaceScenarioMPA", MPAID=6, MPAname="Nursery", MPAmonth="001111111110", MPAMap=",2;;")
    pond.add("EcospaceScenarioMPAFishery", FleetID=22, MPAID=6)
    keys = pond.keys_of(ecospace=1)
    trawl = {"effort_power": 2, "effort_multiplier": 0.5, "max_sailing_cost": 5, "grounds": ["mud"]}
    assert keys["fleets"] == {"Trawl": trawl | {"sailing_cost": "trawl_sailing_cost", "capacity_growth": 0.2}}
    assert values(keys, "trawl_sailing_cost") == [1e-6, 1, 2, 3, 9]
    assert keys["closures"] == [
        {"name": "Nursery", "cover": "nursery", "fleets": ["Trawl"], "months": [1, 2, 12]}
    ]
    assert values(keys, "nursery") == [0, 1, 0, 0, 0]


def test_what_is_not_applied_is_named(pond):
    pond.add_habitats()
    pond.add_stanzas()
    pond.space.update(TimeStep=0.25, ModelType=0, CellAreaMap="1,2;")
    pond["EcospaceScenarioFleet"][0]["PortMap"] = ",,1;"
    pond["EcospaceScenarioGroup"][0]["IsMigratory"] = True
    pond.add("EcospaceScenarioMonth", MonthID=1, AdvectionXVelMap="3;")
    pond.add("EcospaceScenarioMPA", MPAID=6, MPAname="Paper park", MPAmonth="1" * 12, MPAMap="1;")
    pond.add("EcospaceScenarioDataConnection", VarName="LayerRelPP", DatasetGUID="a")
    pond.add("EcospaceScenarioWeightLayer", Name="Reefs")
    with pytest.warns(InputWarning) as caught:
        pond.keys_of(ecospace=1)
    (message,) = (str(warning.message) for warning in caught)
    names = [
        "3 months",
        "EwE5",
        "cell areas",
        "apply): Trawl",
        "maps: Cod",
        "currents",
    ]
    for name in [*names, "Paper park", "LayerRelPP", "Reefs", "Mud"]:
        assert name in message
