"""External map series and MPA schedules, month by month as EwE's rules give them."""

import base64
import gzip
from urllib.parse import quote_plus

import numpy as np
import pandas as pd
import pytest
import rasterio
from pytest import approx

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of
from tests.damage import damaged, with_damage

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
HEADER = "ncols 99\nnrows 99\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n"


def connect(pond, variable, layer, maps, settings="", kind="cASCIIFilesDataSetPlugin", **link):
    """A dataset of these maps by date. The XML names a Windows folder, and they lie in `Data` beside it."""
    datasets = vars(pond).setdefault("datasets", [])
    name = f"set{len(datasets)}"
    (folder := pond.path.parent / "Data" / name).mkdir(parents=True)
    for day, values in maps.items():
        (folder / f"{day}.asc").write_text(
            HEADER + (values if isinstance(values, str) else f"{values} " * 3 + "\n" + f"{values} " * 3)
        )
    files = "".join(f'<File Date="{day}">{day}.ASC</File>' for day in maps)
    datasets.append(
        f'<Dataset Type="Spatial.{kind}" GUID="{name}"><Configuration><Name>{name}</Name>\n'
        f"<Source>C:\\Users\\Jo\\data\\{name}</Source>{settings}\n<Files>{files}</Files></Configuration></Dataset>\n"
    )
    pond.path.with_name("sets.xml").write_text(f"<Datasets>{''.join(datasets)}</Datasets>")
    pond.add(
        "EcospaceScenarioDataConnection", VarName=variable, LayerID=layer, DatasetGUID=name.upper(), **link
    )


def scenario(pond, time=None, **model):
    outside = {"external_data": pond.path.with_name("sets.xml")} if hasattr(pond, "datasets") else {}
    keys = {"path": pond.write(), "ecospace": 1} | outside | model
    return pg.Scenario(model=keys, time=time or {}, output={"every": "month"})


def monthly(pond, layer, time=None, **model):
    plan = plan_of(scenario(pond, time, **model))
    return np.array([plan.layers.get(layer)(month) for month in range(plan.calendar.months)])


@pytest.fixture
def warm(pond):
    """Cod respond to a driver, whose stored map is 5."""
    pond.add("EcospaceScenarioDriverLayer", LayerID=3, LayerName="Heat", LayerMap="5,5;5,5,5;")
    pond.shape(40, "Mediation", np.linspace(0.1, 1, 1200), XAxisMax=31)
    pond.add("EcospaceScenarioCapacityDrivers", GroupID=21, ShapeID=40, VarDBID=3)
    pond["EcospaceScenarioGroup"][0]["CapacityCalType"] = 1
    return pond


def test_maps_hold_until_replaced_and_gaps_keep_their_value(warm):
    maps = {"1990-03-01": "1 2 0\n3 4 -9999", "1990-06-15": 20, "1991-01-01": "NA 7,5 0\n8 9 10"}
    connect(warm, "LayerDriver", 3, maps, Scale=0)
    with pytest.warns(pg.InputWarning, match="not dated the 1st: set0"):
        heat = monthly(warm, "heat", {"years": 4})
    assert heat.tolist() == [[5] * 5] * 2 + [[1, 2, 3, 4, 5]] * 10 + [[1, 7.5, 8, 9, 10]] * 36


def test_without_the_xml_the_warning_names_the_key(warm):
    connect(warm, "LayerDriver", 3, {"1990-01-01": 1})
    with pytest.warns(pg.InputWarning, match=r"model\.external_data to its XML file\): Heat"):
        assert (monthly(warm, "heat", external_data=None) == 5).all()


def test_the_later_connection_wins_and_all_can_be_switched_off(warm):
    connect(warm, "LayerDriver", 3, {"1990-02-01": 2}, Sequence=2)
    connect(warm, "LayerDriver", 3, {"1990-02-01": 1, "1990-03-01": 3}, Sequence=1)
    assert monthly(warm, "heat")[:3, 0].tolist() == [5, 2, 3]
    warm.add("EcospaceScenarioDataConnectionDisabled", LayerID=3, Varname="LayerDriver")
    assert (monthly(warm, "heat") == 5).all()


def test_a_seasonal_dataset_repeats_until_its_end(warm):
    seasonal = '<Seasonal EndDate="1991-06-01">True</Seasonal>'
    connect(warm, "LayerDriver", 3, {"1980-01-01": 1, "1980-07-01": 2}, seasonal)
    assert monthly(warm, "heat")[:, 0].tolist() == [1] * 6 + [2] * 6 + [1] * 12


def test_custom_dates_widen_a_dataset_by_its_first_and_last_year(warm):
    maps = {f"{1991 + n // 12}-{n % 12 + 1:02}-01": n for n in range(24)}
    connect(warm, "LayerDriver", 3, maps, CustomDateStart="1990/11/01", CustomDateEnd="1993/03/01")
    before = [5] * 10 + [10, 11, *range(24)]
    assert (
        monthly(warm, "heat", {"years": 4}, match_ewe=False)[:, 0].tolist() == [*before, 12, 13] + [14] * 10
    )
    assert monthly(warm, "heat", {"years": 4})[:, 0].tolist() == [*before, 12, 1] + [2] * 10


def test_maps_follow_the_runs_start_and_say_when_they_miss_it(warm):
    connect(warm, "LayerDriver", 3, {"2010-02-01": 1})
    assert monthly(warm, "heat", {"start": 2010})[:3, 0].tolist() == [5, 1, 1]
    with pytest.warns(pg.InputWarning, match='"set0" falls in the run, which starts in 1990'):
        monthly(warm, "heat")


def test_a_moved_folder_is_named_by_its_key_and_a_wrong_grid_is_refused(warm, tmp_path):
    connect(warm, "LayerDriver", 3, {"1990-01-01": 1})
    moved = (tmp_path / "Data").rename(tmp_path / "Kartės")
    with pytest.raises(pg.InputError, match=r"model\.external_folder"):
        monthly(warm, "heat")
    for folder in (moved, moved / "set0"):
        assert (monthly(warm, "heat", external_folder=folder) == 1).all()
    (moved / "set0" / "1990-01-01.asc").write_text(HEADER + "1 2\n3 4\n5 6")
    with pytest.raises(pg.InputError, match="2 rows of 3"):
        monthly(warm, "heat", external_folder=moved)


def test_other_rasters_are_averaged_where_the_map_lies(warm, tmp_path):
    connect(warm, "LayerDriver", 3, {"1990-01-01": 0}, kind="cMultiFileDataSetPlugin")
    xml = tmp_path / "sets.xml"
    xml.write_text(xml.read_text().replace("1990-01-01.ASC", "heat.tif"))
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 10 + 10 / 111.12, 0, -2, 58)}
    with rasterio.open(tmp_path / "heat.tif", "w", "GTiff", 2, 1, 1, dtype="float32", **place) as file:
        file.write(np.array([[7, 9]]), 1)
    assert monthly(warm, "heat")[0] == approx([7, 9, 7, 9, 9], abs=1e-4)


def test_production_takes_the_stored_scale_in_place_of_its_mean(pond):
    pond.space["RelPPMap"] = "4,4;4,4,4;"
    connect(pond, "LayerRelPP", 1, {"1990-01-01": 10, "1990-02-01": 20}, Scale=0.05, ScaleType=0)
    assert monthly(pond, "production")[:3, 0].tolist() == [0.5, 1, 1]
    algae = pg.run(scenario(pond)).means("biomass")["Algae"]
    # Half the supply gives two thirds of the growth, through one of EwE's steps at a P/B of 50.
    turnover = 2 / 3 * 50 / 12
    assert algae.iloc[0] == approx(20 * (1 + 2 / 3 * turnover) / (1 + turnover), rel=1e-3)
    assert algae.iloc[1] > algae.iloc[0]


def test_biomass_is_imposed_in_its_own_months_alone(pond):
    connect(pond, "LayerBiomassForcing", 21, {"1990-03-01": 4, "1991-07-01": 6}, Scale=0.5)
    connect(pond, "LayerBiomassRelativeForcing", 22, {"1990-01-01": 3}, Scale=0.5)
    means = pg.run(scenario(pond)).means("biomass")
    assert means["Cod"].iloc[[2, 18]].tolist() == approx([2, 3]) and means["Sprat"].iloc[0] == approx(7.5)
    assert means["Cod"].iloc[1] < 1.2 and means["Cod"].iloc[17] < 1.9 and means["Sprat"].iloc[5] < 7
    with pytest.warns(pg.InputWarning, match="replaces the stored scenario's external maps"):
        plan_of(
            pg.Scenario(
                model={"path": pond.path, "ecospace": 1, "external_data": pond.path.with_name("sets.xml")},
                forcing=[],
            )
        )


SCHEDULE = "Date,MPA,Jan,m2,3,fleet Trawl,f2\n1990-12,Park,y,,T,,\n02/1992,1,,,no,0,1\n"


@pytest.fixture
def park(pond):
    """An MPA over the first cell, open all year, which does not bar the second fleet."""
    pond.add("EcopathFleet", FleetID=2, FleetName="Nets", Sequence=2)
    pond.add("EcopathCatch", GroupID=2, FleetID=2, Landing=0.2)
    pond.add("EcospaceScenarioFleet", FleetID=22, EcopathFleetID=2)
    pond.add("EcospaceScenarioMPA", MPAID=4, MPAName="Park", MPAMap="1,0;0,0,0;", MPAmonth="1" * 12)
    pond.add("EcospaceScenarioMPAFishery", MPAID=4, FleetID=22)
    packed = base64.b64encode(gzip.compress(SCHEDULE.replace("\n", "\r\n").encode())).decode()
    settings = f'<section name="General"><item key="CSV" value="gzip:{packed}" /></section>'
    pond.add("Auxillary", ValueID="MPADynamics_7", Settings=quote_plus(settings))
    return pond


def closed_months(pond, **model):
    fleets = plan_of(scenario(pond, {"years": 5}, **model)).model.fleets
    return [[m for m in range(60) if fleet.open_share and not fleet.open_share(m)[0]] for fleet in fleets]


def test_a_stored_schedule_applies_when_it_is_switched_on(park):
    with pytest.warns(pg.InputWarning, match="mpa_schedule = true"):
        assert closed_months(park) == [[], []]
    assert closed_months(park, mpa_schedule=True) == [[12, 14, 24], [36, 48]]


def test_an_edit_bites_a_month_late_only_to_match_ewe(park, tmp_path):
    (path := tmp_path / "plan.csv").write_text("TimeStep;MPA;m1;Nets\n13;park;1;1\n\n25;park;0;1\n")
    with pytest.warns(pg.InputWarning) as told:
        assert closed_months(park, mpa_schedule=path) == [[24, 36, 48], []]
    assert all(any(words in str(one.message) for one in told) for words in ("empty line 3", "applied: Nets"))
    assert closed_months(park, mpa_schedule=path, match_ewe=False) == [[12, 24, 36, 48], []]


def test_rs_na_opens_an_mpa_as_in_ewe_but_with_a_warning(park, tmp_path):
    (path := tmp_path / "plan.csv").write_text("Date,MPA,Mar\n1990-01,1,1\n1991-01,1,NA\n")
    with pytest.warns(pg.InputWarning, match="NA reads as"):
        assert closed_months(park, mpa_schedule=path) == [[2], []]


def test_convert_carries_every_kind_of_series_and_the_schedule(warm, park, cli, tmp_path):
    warm.add_habitats()
    warm.add("EcospaceScenarioGroupHabitat", GroupID=22, HabitatID=2)
    warm["EcospaceScenarioGroup"][2]["IsAdvected"] = True
    warm["EcospaceScenarioDriverLayer"][0]["LayerMap"] = "-9999,5;5,5,5;"
    maps = {"1990-04-01": "0.1 0.9 0\n0.4 0.2 1", "1993-01-01": 1}
    for kind in [
        ("Driver", 3),
        ("Habitat", 2),
        ("HabitatCapacityInput", 21),
        ("MPA", 4),
        ("AdvectionForcing", 2),
    ]:
        connect(warm, f"Layer{kind[0]}", kind[1], maps, Scale=10)
    connect(warm, "LayerRelPP", 1, maps, Scale=2)
    connect(warm, "LayerBiomassForcing", 24, maps, Scale=20)
    assert monthly(warm, "park", mpa_schedule=True)[[0, 3]].tolist() == [[1, 0, 0, 0, 0], [0, 1, 1, 0, 1]]
    assert monthly(warm, "current_north")[3, 1] == approx(-0.9 / 10 / 100)
    stored = pg.run(scenario(warm, {"years": 4}, mpa_schedule=True))
    options = ["--external-data", tmp_path / "sets.xml", "--mpa-schedule", "true"]
    assert cli("convert", warm.path, tmp_path / "study", *options).code == 0
    keys = {"time": {"years": 4}, "output": {"every": "month"}}
    converted = pg.run(pg.Scenario(extends=tmp_path / "study" / "scenario.toml", **keys))
    pd.testing.assert_frame_equal(converted.timeseries, stored.timeseries, rtol=1e-9)
    pd.testing.assert_frame_equal(converted.map("effort", 1991), stored.map("effort", 1991), rtol=1e-6)


@pytest.mark.parametrize("file", ["sets.xml", "Data/set0/1990-03-01.asc", "plan.csv"])
@with_damage(12)
def test_damaged_outside_files_give_keys_or_an_input_error(warm, park, tmp_path, file, damage):
    if not hasattr(warm, "datasets"):
        connect(warm, "LayerDriver", 3, {"1990-03-01": "1 2 0\n3 4 5"})
        (tmp_path / "plan.csv").write_text(SCHEDULE)
    with damaged(tmp_path / file, damage):
        keys = warm.keys_of(
            ecospace=1, external_data=tmp_path / "sets.xml", mpa_schedule=tmp_path / "plan.csv"
        )
        assert np.isfinite(keys["layers"]["heat"]["path"][keys["layers"]["heat"]["column"]]).all(axis=None)
