"""Stored scenarios through the engine, and the same scenarios after `convert`."""

import json
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.engine.simulation import Simulation
from pypath_geo.formats.ewe.database import open_database
from pypath_geo.formats.ewe.scenarios import stored_scenarios
from pypath_geo.formats.ewe.time_series import read_time_series
from pypath_geo.scenario.files.convert import convert
from pypath_geo.scenario.scenario import plan_of
from tests.damage import damaged, with_damage

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.errors.InputWarning")
SHORT = {"years": 1, "spin_up_years": 0}


def last_map(path):
    return len(stored_scenarios(open_database(path))["ecospace"])


def assert_converts_to_the_same_run(path, folder, **choice):
    stored = pg.run(pg.Scenario(model={"path": path, **choice}, time=SHORT))
    file = convert(path, folder, **choice)
    assert ("mixing_length_km = " in file.read_text(encoding="utf-8")) == ("ecospace" in choice)
    converted = pg.run(pg.Scenario(extends=file, time=SHORT))
    pd.testing.assert_frame_equal(converted.timeseries, stored.timeseries, rtol=1e-9)
    for variable in ("biomass", "effort") if "ecospace" in choice else ():
        pd.testing.assert_frame_equal(converted.map(variable), stored.map(variable), rtol=1e-9)


def test_capacity_is_ewes(published):
    plan = plan_of(pg.Scenario(model={"path": published, "ecospace": last_map(published)}))
    expected = pd.read_csv(published.parent / "expected" / "capacity.csv")
    np.testing.assert_array_equal(plan.grid.cells[["row", "col"]], expected[["row", "col"]])
    ours, ewes = Simulation(plan.model).capacity.T, expected.iloc[:, 2:].to_numpy()
    np.testing.assert_allclose(ours, ewes, rtol=1e-4)


@pytest.mark.slow
def test_a_converted_published_model_runs_the_same(published, tmp_path):
    assert_converts_to_the_same_run(published, tmp_path / "study", ecospace=last_map(published))


@pytest.fixture
def busy_pond(pond):
    """A model with what the published ones lack."""
    pond["EcopathGroup"][0]["GroupName"] = '=Menkė "2+".x'
    pond.add_stanzas()
    pond.add_habitats()
    cod, _, algae, _ = pond["EcospaceScenarioGroup"]
    cod.update(IsMigratory=True, BarrierAvoidanceWeight=0.5, CapacityCalType=3)
    algae["IsAdvected"] = True
    for month in range(1, 13):
        pond.add("EcospaceScenarioGroupMigration", GroupID=21, MonthID=month, Map=f"1,{month % 2};0,0,2;")
        pond.add("EcospaceScenarioMonth", MonthID=month, AdvectionXVelMap=f"{month},1;2;", UpwellingMap="70;")
    pond.shape(1, "Mediation", np.linspace(0.5, 1, 1200), Title="Rising", XAxisMax=10)
    pond.shape(2, "Time", np.linspace(1, 2, 20), Title="Month")
    pond.shape(3, "EggProd", range(12), seasonal=True)
    pond.add("EcosimStanzaShape", StanzaID=3, EggprodShapeID=3)
    pond.add("EcosimScenarioPredPreyShape", PredID=11, PreyID=12, ShapeID=1, FunctionType=1)
    pond.add("EcosimScenarioPredPreyShape", PredID=13, PreyID=13, ShapeID=2, FunctionType=6)
    pond.add("EcosimScenarioShapeMedWeightsGroup", ShapeID=1, GroupID=13, MedWeights=1)
    pond.add("EcosimScenarioCapacityDrivers", GroupID=12, DriverID=2, ResponseID=1)
    pond.add("EcospaceScenarioDriverLayer", LayerID=4, LayerName="FID", LayerMap="0,-9999;10,10,10;")
    pond.add("EcospaceScenarioCapacityDrivers", GroupID=21, ShapeID=1, VarDBID=4)
    pond.add("EcospaceScenarioHabitatFishery", FleetID=21, HabitatID=2)
    pond.add("EcospaceScenarioMPA", MPAID=6, MPAname="Nursery", MPAmonth="001111111110", MPAMap=",1;;")
    return pond.write()


@pytest.mark.parametrize("kind", ["ecosim", "ecospace"])
def test_a_converted_model_with_every_feature_runs_the_same(busy_pond, tmp_path, kind):
    assert_converts_to_the_same_run(busy_pond, tmp_path / "study", **{kind: 1})


@pytest.mark.filterwarnings("error::RuntimeWarning")
@with_damage(40)
@pytest.mark.slow
def test_a_damaged_eiixml_file_gives_a_plan_or_an_input_error(busy_pond, damage):
    with damaged(busy_pond, damage):
        assert 0 < pg.Scenario(model={"path": busy_pond, "ecospace": 1}).check().cells <= 6


def test_a_gap_in_a_driver_has_no_effect_on_capacity(busy_pond):
    model = plan_of(pg.Scenario(model={"path": busy_pond, "ecospace": 1})).model
    np.testing.assert_allclose(model.groups[0].capacity(0), [0.5, 1, 1, 1, 1])


def test_stored_maps_move_onto_other_polygons_by_area(pond):
    pond.space.update(RelPPMap="1,2;3,4,8;")
    place = {"map_crs": "EPSG:3035", "map_corner": (4e6, 3e6)}
    columns = pond.keys_of(ecospace=1, **place)["grid"]["path"].cells.dissolve("col")[["geometry"]]
    model = plan_of(pg.Scenario(model={"path": pond.path, "ecospace": 1, **place}, grid=columns)).model
    np.testing.assert_allclose(model.space.relative_production(0), [2, 3, 8], rtol=1e-4)
    np.testing.assert_allclose(model.space.area, [200, 200, 100], rtol=1e-4)
    assert model.space.mixing_length == 10


def test_cells_beyond_the_stored_map_are_said_to_miss_it(pond):
    pond.space.update(RelPPMap="1,2;3,4,8;")
    place = {"map_crs": "EPSG:3035", "map_corner": (4e6, 3e6)}
    cells = pond.keys_of(ecospace=1, **place)["grid"]["path"].cells.geometry
    cells = pd.concat([cells, cells.tail(1).translate(0, -15_000)], ignore_index=True)
    with pytest.warns(pg.InputWarning, match="^The stored map has no data for 1 of 6 cells"):
        pg.Scenario(model={"path": pond.path, "ecospace": 1, **place}, grid=cells).check()


def test_convert_writes_a_short_scenario_and_the_time_series(cli, anchovy_bay, tmp_path):
    folder = tmp_path / "new" / "study"
    outcome = cli("convert", anchovy_bay, folder, "--map-corner", -10, 45, "--progress", "json")
    assert outcome.code == 0
    assert json.loads(outcome.out.splitlines()[-1])["output"] == str(folder / "scenario.toml")
    text = (folder / "scenario.toml").read_text(encoding="utf-8")
    assert len(text) < 4000
    assert tomllib.loads(text)["time"] == {"start": 2000, "years": 41}
    assert pg.Grid.from_file(folder / "cells.gpkg").cells.total_bounds[0] == pytest.approx(-10, abs=1)
    web = pg.read_model(folder / "foodweb")
    saved, stored = (read_time_series(path, web) for path in (folder / "time_series.csv", anchovy_bay))
    pd.testing.assert_frame_equal(saved, stored)


@pytest.mark.parametrize("kept", ["scenario.toml", "maps.gpkg", "foodweb/diet.csv"])
def test_convert_replaces_nothing_unasked(cli, pond, tmp_path, kept):
    folder = tmp_path / "study"
    (folder / "foodweb").mkdir(parents=True)
    (folder / kept).write_text("mine", encoding="utf-8")
    outcome = cli("convert", pond.write(), folder)
    assert (outcome.code, "--overwrite" in outcome.err) == (2, True)
    assert [path for path in folder.rglob("*") if path.is_file()] == [folder / kept]
    assert cli("convert", pond.path, folder, "--overwrite").code == 0
    assert (folder / kept).read_bytes() != b"mine"


def test_convert_leaves_no_folder_for_an_unknown_scenario(cli, pond, tmp_path):
    outcome = cli("convert", pond.write(), tmp_path / "study", "--ecospace", "Sea")
    assert (outcome.code, '1 "Bay"' in outcome.err) == (2, True)
    assert not (tmp_path / "study").exists()


def test_convert_says_which_scenario_it_takes_and_copes_with_none(cli, pond, tmp_path):
    pond["EcospaceScenario"].append(pond.space | {"ScenarioID": 8, "ScenarioName": "Sea"})
    assert '2 "Sea"' in cli("convert", pond.write(), tmp_path / "first").err
    del pond["EcospaceScenario"], pond["EcosimScenario"]
    assert cli("convert", pond.write(), tmp_path / "web").code == 0
    assert cli("check", tmp_path / "web" / "scenario.toml").code == 0


def test_a_converted_model_keeps_unused_maps_and_draws_no_warning(cli, pond, tmp_path):
    pond.add_habitats()
    pond.space["RegionMap"] = "1,1;2,2,0;"
    outcome = cli("check", convert(pond.write(), tmp_path))
    assert (outcome.code, "Warning" in outcome.err) == (0, False)
    maps = gpd.read_file(tmp_path / "maps.gpkg")
    assert (maps["mud"].tolist(), maps["region"].tolist()) == ([1, 0.5, 0, 1, 1], [1, 1, 2, 2, 0])


def test_oddities_that_ewe_accepts_do_not_stop_a_run(pond):
    pond["EcopathGroup"][1]["Type"] = 0.2
    pond.add_habitats()
    pond["EcospaceScenarioHabitat"][0]["HabitatMap"] = "4,2;-9999,0,1;"
    pond.shape(1, "Time", [1, -0.5, -9999, 2])
    pond.shape(2, "Mediation", [0] * 1200)
    pond.add(
        "EcospaceScenarioDriverLayer", LayerID=4, LayerName="Blank", LayerMap="-9999,-9999;-9999,-9999,-9999;"
    )
    for group in range(1, 5):
        pond["EcospaceScenarioGroup"][group - 1].update(CapacityCalType=3, Mvel=0, IsAdvected=True)
        pond.add("EcospaceScenarioGroupHabitat", GroupID=20 + group, HabitatID=2, Preference=group - 1)
        pond.add("EcospaceScenarioCapacityDrivers", GroupID=20 + group, ShapeID=2, VarDBID=4 * (group % 2))
        pond.add("EcosimScenarioCapacityDrivers", GroupID=10 + group, DriverID=1, ResponseID=2)
        for function in (1, 8):
            pair = {"PredID": 10 + group, "PreyID": 10 + group}
            pond.add("EcosimScenarioPredPreyShape", **pair, ShapeID=1, FunctionType=function)
    pond.add("EcospaceScenarioHabitatFishery", FleetID=21, HabitatID=2)
    result = pg.run(pg.Scenario(model={"path": pond.write(), "ecospace": 1}, time=SHORT))
    assert np.isfinite(result.timeseries["biomass"]).all()


def test_a_scenario_in_ibm_mode_runs_as_packets(pond):
    pond.add_stanzas()
    pond.space.update(ModelType=1, NumPacketsMultiplier=2)
    scenario = pg.Scenario(model={"path": pond.write(), "ecospace": 1}, time=SHORT)
    assert [population.per_cohort for population in plan_of(scenario).populations] == [12]
    assert pg.run(scenario).map("mean_age")["Cod"].min() >= 2  # the stanza starts at 24 months
