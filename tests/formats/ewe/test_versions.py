"""Files of earlier versions mean what they meant, and SQLite files are read like the others."""

import shutil

import numpy as np
import pytest
from pytest import approx

import pypath_geo as pg
from pypath_geo.formats.ewe.database import open_database
from pypath_geo.formats.ewe.scenarios import stored_settings
from pypath_geo.formats.ewe.time_series import stored_time_series
from pypath_geo.formats.ewe.upgrades.versions import version_of

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


def saved_by(pond, version):
    pond["UpdateLog"] = [{"Version": 6.0}, {"Version": version}]
    return pond


def layer(keys, name):
    entry = keys["layers"][name]
    return entry["path"][entry["column"]].to_numpy().T.tolist()


@pytest.mark.parametrize(
    ("stored", "version"), [(6.5000109672546, 6.500011), (67019, 6.7019), ("6,120013", 6.120013)]
)
def test_the_version_is_read_however_it_was_saved(pond, stored, version):
    assert version_of(open_database(saved_by(pond, stored).write())) == version


def test_tampa_bay_of_6_3_gets_the_settings_of_the_copy_that_ewe_upgraded(reference):
    old, new = (
        stored_settings(reference / "ewe" / name / "Tampa_Bay.EwEmdb", ecospace=1)
        for name in ("tampa_bay_6_3", "tampa_bay")
    )
    assert old["model"]["min_feeding_time"] == new["model"]["min_feeding_time"] == 0.1
    assert old["grid"]["path"].borders["length_km"].min() < 2
    assert old["groups"]["0-12 Snook"]["habitats"] == {"low_salinity": 1}


@pytest.mark.parametrize(("version", "least"), [(6.50001, 0.1), (6.500011, None)])
def test_an_upgrade_applies_only_below_its_number(pond, version, least):
    assert saved_by(pond, version).keys_of(ecosim=1)["model"].get("min_feeding_time") == least


def test_a_newer_format_is_read_with_a_warning(pond):
    with pytest.warns(pg.InputWarning, match="version 6.8 "):
        saved_by(pond, 6.8).keys_of(ecosim=1)


def with_habitat_and_response(pond, table, group):
    pond.add_habitats()
    pond.shape(40, "Mediation", [0.5, 1], XAxisMax=100)
    pond.add("EcospaceScenarioGroupHabitat", GroupID=21, HabitatID=2)
    pond.add("EcospaceScenarioGroupHabitat", GroupID=22, HabitatID=2)
    pond.add(table, GroupID=group, ShapeID=40, VarDBID=0)


@pytest.mark.parametrize(
    ("code", "used"), [(0, {"responses"}), (1, {"habitats"}), (2, {"responses", "habitats"})]
)
def test_capacity_codes_of_6_5_keep_their_meaning(pond, code, used):
    with_habitat_and_response(saved_by(pond, 6.500027), "EcospaceScenarioCapacityDrivers", 21)
    pond["EcospaceScenarioGroup"][0]["CapacityCalType"] = code
    assert pond.keys_of(ecospace=1)["groups"]["Cod"].keys() & {"responses", "habitats"} == used


def test_responses_of_6_3_are_found_by_ecopaths_ids(pond):
    with_habitat_and_response(saved_by(pond, 6.120013), "EcospaceScenarioCapacitDrivers", 1)
    with pytest.warns(pg.InputWarning, match="capacity of Cod from environmental responses"):
        groups = pond.keys_of(ecospace=1)["groups"]
    assert groups["Cod"]["responses"][0]["layer"] == "depth" and "habitats" not in groups["Cod"]
    assert groups["Sprat"]["habitats"] == {"mud": 1}


def test_maps_that_were_stored_cell_by_cell_are_assembled(pond):
    del saved_by(pond, 6.1).space["DepthMap"]
    pond.space.update(CellLength=0, CellSize=0.1)
    with pytest.raises(pg.InputError, match='"Bay" has no cells'):
        pond.keys_of(ecospace=1)
    pond.add_habitats()
    pond.add("EcospaceScenarioGroupHabitat", GroupID=21, HabitatID=2)
    pond.add("EcospaceScenarioMPA", MPAID=4, MPAName="Park", MPAmonth="0" * 12)
    pond.add("EcospaceScenarioRegion", RegionID=8, Sequence=1)
    for row, col, depth, inside in [(1, 1, 0, 0), (1, 2, 10, 1), (2, 1, 20, 0), (2, 3, 30, 1)]:
        place = {"InRow": row, "InCol": col}
        owners = {"HabitatID": 2 * inside, "MPAID": 4 - 4 * inside, "RegionID": 8 * inside}
        pond.add("EcospaceScenarioBasemap", **place, **owners, Depth=depth, RelPP=col)
        pond.add("EcospaceScenarioFleetMap", **place, FleetID=21, SailCost=row)
    keys = pond.keys_of(ecospace=1)
    assert keys["grid"]["mixing_length_km"] == approx(11.1133)
    expected = {"depth": [10, 20, 30], "mud": [1, 0, 1], "park": [0, 1, 0], "region": [1, 0, 1]}
    expected |= {"production": [2, 1, 3], "trawl_sailing_cost": [1, 2, 2]}
    assert {name: layer(keys, name) for name in expected} == expected


def test_preferred_cells_and_one_pair_of_currents_become_monthly_maps(pond):
    cod, _, algae, _ = saved_by(pond, 6.400003)["EcospaceScenarioGroup"]
    cod.update(IsMigratory=True, PrefRow="0 9", PrefCol="2 3", MigConcRow=2)
    algae["IsAdvected"] = True
    pond.space.update(XVelMap="100,200;0,0,0;", YVelMap="0,0;0,0,50;")
    pond.add("EcospaceScenarioHabitatChange", Time=3)
    with pytest.warns(
        pg.InputWarning, match="habitat changes through time, the concentration of migrating Cod"
    ):
        keys = pond.keys_of(ecospace=1)
    assert layer(keys, "cod_migration")[:3] == [[0, 1, 0, 0, 0], [0, 0, 0, 0, 1], [1, 0, 0, 0, 0]]
    assert (layer(keys, "current_east"), layer(keys, "current_north")) == (
        [1, 2, 0, 0, 0],
        [0, 0, 0, 0, -0.5],
    )


def test_tolerances_and_normal_shapes_become_two_sided_normal_responses(pond):
    saved_by(pond, 6.400003)["EcosimScenario"][0]["TemperatureForcingShapeID"] = 30
    pond.shape(30, "Time", [8, 12])
    pond["EcosimScenarioGroup"][0].update(TempOpt=12, TempLeft=1, TempRight=3, SalOpt=5, SdSalLeft=1)
    pond.shape(40, "Mediation", [7, 7], FunctionType=6, YZero=10, YEnd=30, XAxisMin=2, XAxisMax=22)
    pond.add("EcosimScenarioCapacityDrivers", GroupID=12, DriverID=30, ResponseID=40)
    groups = pond.keys_of(ecosim=1)["groups"]
    for group in ("Cod", "Sprat"):
        (response,) = groups[group]["responses"]
        assert response["steps"]["range"] == [2, 22]
        curve = np.interp([11, 12, 15], np.linspace(2, 22, 1200), response["steps"]["values"])
        assert curve == approx([np.exp(-0.5), 1, np.exp(-0.5)], abs=1e-4)


def test_old_time_series_end_with_their_years(pond):
    pond.add("EcosimTimeSeriesDataset", DatasetID=1, FirstYear=1990, NumYears=2)
    pond.add("EcosimTimeSeries", TimeSeriesID=1, DatasetID=1, DatType=3, TimeValues="1 2 0 0")
    pond.add("EcosimTimeSeriesFleet", TimeSeriesID=1, FleetID=1)
    assert stored_time_series(open_database(pond.write()))["value"].tolist() == [1, 2]


def test_an_sqlite_file_gives_the_same_run_and_is_left_alone(pond, tmp_path):
    path = pond.write_sqlite(tmp_path / "Süd #1.ewesqlite")
    before = path.read_bytes()
    runs = [pg.run(pg.Scenario(model={"path": file, "ecospace": 1})) for file in (path, pond.write())]
    assert runs[0].timeseries.equals(runs[1].timeseries)
    assert path.read_bytes() == before and len(list(tmp_path.iterdir())) == 2
    path.with_name(f"{path.name}-wal").write_bytes(b"changes")
    with pytest.raises(pg.InputError, match="open in EwE"):
        pg.read_model(path)


@pytest.mark.parametrize(("table", "told"), [("Database specifications", "EwE 5"), ("cUnit", "not an EwE 6")])
def test_other_databases_are_refused_by_name(pond, tmp_path, table, told):
    pond.clear()
    pond[table] = [{"Version": 1}]
    with pytest.raises(pg.InputError, match=told):
        pg.read_model(pond.write_sqlite(tmp_path / "other.sqlite"))


def test_an_access_file_beside_its_sqlite_copy_may_be_stale(pond, anchovy_bay, tmp_path):
    access = shutil.copy(anchovy_bay, tmp_path / "bay.ewemdb")
    pond.write_sqlite(tmp_path / "bay.ewesqlite")
    with pytest.warns(pg.InputWarning, match=r"out of date: bay\.ewesqlite"):
        open_database(access)
