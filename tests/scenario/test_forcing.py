import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from pytest import approx

import pypath_geo as pg
from pypath_geo.formats.ewe.time_series import read_time_series
from pypath_geo.scenario.scenario import plan_of

SAMPLE = Path(__file__).parents[2] / "sample_data"
quietly = pytest.mark.filterwarnings("error::pypath_geo.InputWarning")


def entry(variable="biomass", group="Cod", mode="rescale", **keys):
    return {"variable": variable, "group": group, "mode": mode, **keys}


def values_of(scenario):
    return plan_of(scenario).model.forcings[0].values


def monthly(result, group, column):
    rows = result.timeseries
    return rows[rows["group_name"] == group][column].to_numpy()[1:]


def test_a_year_table_steps_and_forces_nothing_before_its_first_year(study):
    values = values_of(study(forcing=entry(values={2002: 3, 2001: 2})))
    assert values == approx([np.nan] * 12 + [2] * 12 + [3] * 12, nan_ok=True)


def test_interpolation_runs_from_january_to_january_even_beyond_the_run(study):
    values = values_of(study(forcing=entry(values={1999: 1, 2004: 7}, interpolate=True, last_year=2001)))
    assert values == approx([*(2.2 + 0.1 * np.arange(24)), *[np.nan] * 12], nan_ok=True)


@quietly
def test_a_number_or_a_named_series_gives_the_values(study):
    assert np.nansum(values_of(study(forcing=entry(values=2, first_year=2002)))) == 24
    series = {"months": {"values": [1, 2], "seasonal": True}, "years": {2002: 5}}
    both = study(series=series, forcing=[entry(values="months"), entry(group="Krill", values="years")])
    assert [np.nansum(forcing.values) for forcing in plan_of(both).model.forcings] == [54, 60]


@pytest.mark.parametrize(
    "text",
    [
        "year,month,cod\n2000,7,1.5\n2001,1,\n2002,1,2\n",
        "Cod;Date\n2;2002-01-15\n1,5;2000-07-01\n",
        "year,cod\n2000-07,1.5\n2001,NA\n2002,2\n",
    ],
)
@quietly
def test_a_csv_column_is_dated_by_its_table(write, text):
    write(text, "survey.csv")
    path = write(
        'extends = "base.toml"\n[time]\nyears = 3\n[[forcing]]\nvariable = "biomass"\ngroup = "cod"\n'
        'mode = "rescale"\nvalues = { path = "survey.csv", column = "cod" }\n'
    )
    result = pg.run(path)
    assert monthly(result, "Cod", "biomass") == approx([1] * 6 + [1.5] * 18 + [2] * 12, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cod,x\n1,2\n", 'no column "year" or "date"'),
        ("year,cods\n2000,1\n", 'Did you mean "cods"'),
        ("year,cod\n2000,1\n2000,2\n", "row 3: 2000 has a value already"),
        ("year,cod\nspring,1\n", 'row 2: "spring" is no date'),
        ("year,cod\n2000.5,1\n", 'row 2: "2000.5" is no date'),
        ("year,month,cod\n2000,13,1\n", '"13" is no month'),
        ("year,cod\n2000,many\n", '"many" is not a number'),
        ("year,cod\n2000,\n", "has no numbers"),
        ("year,cod,cod\n2000,1,2\n", 'two columns "cod"'),
        ("year,cod\n2002,-1\n", "the value is -1 in 2002"),
    ],
)
def test_a_faulty_csv_is_named(study, tmp_path, text, message):
    (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
    with pytest.raises(pg.InputError, match=rf"forcing\[1\]: .*{message}"):
        study(forcing=entry(values={"path": tmp_path / "survey.csv", "column": "cod"})).check()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (entry(), "should have `values`, a `layer`, or both"),
        (entry(mode="set", values=1), "'replace', 'add', 'multiply' or 'rescale'"),
        (entry("F", values=1), "'fishing_mortality'"),
        (entry(values={"soon": 1}), "should have years as its keys"),
        (entry(values={}), "at least 1"),
        (entry(values=[1, 2]), "values should be a number"),
        (entry(values=float("nan")), "values should be"),
        (entry(values=1, interpolated=True), 'Did you mean "interpolate"'),
        (entry(values=1, first_year=2002, last_year=2001), "first_year after"),
        (entry(group="Cods", values=1), 'Did you mean "Cod"'),
        (entry(values="warming"), 'no series "warming"'),
        (entry(layer="dept"), 'Did you mean "depth"'),
        (entry("primary_production", values=1), "Cod is a consumer group, without primary production"),
        (entry("recruitment", values=1), "only multi-stanza groups have recruits"),
    ],
)
def test_a_faulty_entry_is_named(study, keys, message):
    with pytest.raises(pg.InputError, match=rf"forcing\[1\].*{message}"):
        study(forcing=[keys]).check()


def test_a_layer_needs_a_grid_and_no_negative_values(study, web):
    with pytest.raises(pg.InputError, match="a layer needs a grid"):
        pg.Scenario(model=web, forcing=entry(layer="depth")).check()
    with pytest.raises(pg.InputError, match="should be 0 or more, but is -10 in cell 0"):
        study(layers={"depth": {"scale": -1}}, forcing=entry(layer="depth")).check()


@pytest.mark.parametrize(
    ("forcing", "message"),
    [
        ([entry(values={2050: 1})], "in force in no month from 2000 to 2002"),
        ([entry(values={5: 1})], "calendar years"),
        ([entry("catch", values=12_000)], "Ecopath has 0.3.*t/km²/year"),
        ([entry("primary_production", "Algae", values=1.3)], 'multipliers need mode = "multiply"'),
        ([entry("catch", "Algae", values=1)], "No fleet catches Algae"),
        ([entry(values=1), entry(mode="add", values=1)], "does nothing while it is also set"),
    ],
)
def test_doubtful_forcing_gets_a_warning(study, forcing, message):
    with pytest.warns(pg.InputWarning, match=message):
        study(forcing=forcing).check()


def test_replacing_a_fishing_mortality_inside_a_closure_gets_a_warning(study, boxes):
    closures = [{"name": "West", "path": boxes((0, 20))}]
    with pytest.warns(pg.InputWarning, match="also fishes Cod in closures"):
        study(closures=closures, forcing=entry("fishing_mortality", mode="replace", values=0.2)).check()


@pytest.mark.parametrize("match_ewe", [False, True])
@quietly
def test_the_result_holds_the_forced_catch_and_the_fleets_share_it(study, match_ewe):
    forcing = entry("catch", mode="replace", layer="mud", values=0.2)
    result = pg.run(study(model={"match_ewe": match_ewe}, forcing=forcing))
    catch, fleets = result.map("catch"), result.map("fleet_catch")
    assert catch["Cod"].to_numpy() == approx([0, 0.1, 0.2, 0.2])
    assert (fleets["Trawl"] + fleets["Nets"]).to_numpy() == approx((catch["Cod"] + catch["Krill"]).to_numpy())
    assert monthly(result, "Cod", "catch") == approx(0.125, rel=1e-4)


@pytest.mark.parametrize(("interpolate", "july"), [(False, [1, 2, 4]), (True, [1.5, 3, 4])])
def test_yearly_maps_are_stepped_or_interpolated(study, grid, tmp_path, interpolate, july):
    profile = {"driver": "GTiff", "width": 4, "height": 1, "count": 3, "dtype": "float64", "crs": 3035}
    west, _, _, north = grid.cells.total_bounds
    transform = rasterio.Affine(1e4, 0, west, 0, -1e4, north)
    with rasterio.open(tmp_path / "survey.tif", "w", transform=transform, **profile) as raster:
        raster.write(np.array([1.0, 2, 4])[:, None, None] * [1, 2, 3, 4])
    scenario = study(
        layers={"survey": {"path": tmp_path / "survey.tif", "start": 2000, "every": "year"}},
        forcing=entry(mode="replace", layer="survey", interpolate=interpolate),
        output={"every": "month"},
    )
    result = pg.run(pickle.loads(pickle.dumps(scenario.variant())))
    maps = [result.map("biomass", f"{year}-07")["Cod"] for year in (2000, 2001, 2002)]
    assert np.array(maps) == approx(np.outer(july, [1, 2, 3, 4]), rel=1e-6)


@pytest.mark.parametrize("mode", ["ages", "packets"])
def test_ages_and_packets_refuse_forcing_that_would_create_animals_from_nothing(grid, mode):
    web = pg.read_model(SAMPLE / "foodweb")
    (cod,) = web.stanzas
    scenario = pg.Scenario(model=web, grid=grid, stanzas={"mode": mode})
    with pytest.raises(pg.InputError, match=rf'runs as {mode}.*mode = "rescale"'):
        scenario.variant(forcing=entry(group=cod.groups[1], mode="replace", values=1)).check()
    recruits = [entry("recruitment", name, "multiply", values=2) for name in (cod.name, cod.groups[1])]
    groups = {forcing.group for forcing in plan_of(scenario.variant(forcing=recruits)).model.forcings}
    assert groups == {web.groups.index.get_loc(cod.groups[0])}


def test_rewiring_reaches_the_predators_that_have_a_choice(study):
    scenario = study(groups={"*": {"rewiring": {"power": 3}}, "Krill": {"rewiring": {"interval": 3}}})
    (krill,) = plan_of(scenario).model.rewiring
    assert (krill.group, krill.power, krill.interval, krill.min_share) == (1, 3, 3, 0.001)
    with pytest.warns(pg.InputWarning, match="takes the place of switching_power for Krill"):
        scenario.variant(groups={"Krill": {"switching_power": 1}}).check()
    with pytest.raises(pg.InputError, match=r"rewiring\.power should be greater than or equal to 1"):
        study(groups={"Krill": {"rewiring": {"power": 0.5}}})


DRIVERS = """Name,Trawl effort,Krill catch,Algae,Cod F,Cod survey
Pool code,1,2,3,1,1
Type,3,-6,-1,4,0
2000,2,0.7,0,,1
2001,0,0.9,25,0.5,1
"""


@pytest.fixture
def drivers(tmp_path):
    (tmp_path / "series.csv").write_text(DRIVERS, encoding="utf-8")
    return tmp_path / "series.csv"


@pytest.mark.parametrize("match_ewe", [False, True])
@pytest.mark.parametrize("grid_keys", [{}, {"grid": None}], ids=["grid", "ecosim"])
@pytest.mark.filterwarnings("ignore:The drivers force", "ignore:EwE's time step")
@quietly
def test_ewes_drivers_set_effort_biomass_fishing_mortality_and_catch(study, drivers, match_ewe, grid_keys):
    scenario = study(drivers=drivers, model={"match_ewe": match_ewe}, **grid_keys)
    trawl, nets = plan_of(scenario).model.fleets
    assert (trawl.effort.tolist(), nets.effort.tolist()) == ([2] * 12 + [0] * 24, [1] * 36)
    result = pg.run(scenario)
    assert (np.isclose(monthly(result, "Algae", "biomass"), 25) == np.repeat([False, True, False], 12)).all()
    krill, krill_catch = monthly(result, "Krill", "biomass"), monthly(result, "Krill", "catch")
    cod, cod_catch = monthly(result, "Cod", "biomass"), monthly(result, "Cod", "catch")[1:]
    if not match_ewe:
        fished = (cod[1:] + cod[:-1]) / 2
    elif grid_keys:  # Ecosim sets F from the month's starting biomass, and counts the catch at its end
        fished, krill_catch = (
            cod[1:],
            krill_catch * np.r_[result.groups["biomass"]["Krill"], krill[:-1]] / krill,
        )
    else:
        fished = cod[:-1]
    assert krill_catch[:24] == approx([0.7] * 12 + [0.9] * 12)
    assert (cod_catch / fished)[11:] == approx(0.5, rel=0.002)


def test_drivers_hand_over_to_the_scenarios_effort_after_their_last_year(study, drivers):
    scenario = study(fleets={"Trawl": {"effort": {2002: 3}, "effort_multiplier": 0.5}})
    with pytest.warns(pg.InputWarning, match="override the effort stated for Trawl.*drivers.last_year"):
        scenario.variant(drivers=drivers).check()
    model = plan_of(scenario.variant(drivers={"path": drivers, "last_year": 2001})).model
    assert model.fleets[0].effort[::12].tolist() == [1, 0, 1.5]
    assert all(np.isnan(forcing.values[24:]).all() for forcing in model.forcings)
    assert not plan_of(study(drivers=drivers).variant(drivers={"enabled": False})).model.forcings


def test_monthly_drivers_and_kinds_that_are_not_applied(study, tmp_path):
    rows = {
        "kind": ["effort", "effort", "catchability"],
        "year": 2000,
        "month": [2, 3, 1],
        "value": [4, 5, 6],
    }
    pd.DataFrame(rows).assign(group=["", "", "Cod"]).to_csv(tmp_path / "plain.csv", index=False)
    with pytest.warns(pg.InputWarning, match="not applied: Cod catchability"):
        fleets = plan_of(study(drivers=tmp_path / "plain.csv")).model.fleets
    assert [fleet.effort[:4].tolist() for fleet in fleets] == [[1, 4, 5, 5]] * 2


def test_faulty_drivers_are_named(study, drivers):
    for keys, message in [
        ({"drivers": {"dataset": 1}}, "set drivers.path"),
        ({"drivers": drivers.with_name("none.csv")}, "none.csv"),
        ({"drivers": {"path": drivers, "dataset": 2}}, "a number from 1 to 1.*series"),
        ({"drivers": drivers, "time": {"start": 2020}}, "cover 2000 to 2001.*time.start = 2000"),
    ]:
        with pytest.raises(pg.InputError, match=f"drivers: .*{message}"):
            study(**keys).check()


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
def test_a_dataset_stored_in_the_model_drives_its_run(reference):
    (path,) = (reference / "ewe" / "anchovy_bay").glob("*.ewemdb")
    scenario = pg.Scenario(model={"path": path, "ecosim": 1}, time={"start": 1970, "years": 12})
    with pytest.raises(pg.InputError, match=r"drivers\.dataset.*anchovybayforceshrimpb"):
        scenario.variant(drivers=path).check()
    result = pg.run(scenario.variant(drivers={"dataset": "anchovybayforceshrimpb"}))
    stored = read_time_series(path, pg.read_model(path)).query("kind == 'forced_biomass'")
    shrimp = monthly(result, "Shrimp", "biomass").reshape(-1, 12)
    assert shrimp[stored["year"] - 1970].ravel() == approx(stored["value"].repeat(12).to_numpy())
    assert len(stored) == 2 and shrimp[6, -1] > shrimp[5, -1]  # it recovers in the years between
