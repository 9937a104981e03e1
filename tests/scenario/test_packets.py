"""Packets and ages as a scenario asks for them, with the sample's web on the strip."""

import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo import demo, runner

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.InputWarning")


@pytest.fixture(scope="module")
def scenario(grid, boxes):
    return pg.Scenario(
        model=demo.sample_folder() / "foodweb",
        grid={"path": grid, "mixing_length_km": 10},
        time={"start": 2000, "years": 2, "spin_up_years": 1},
        stanzas={"mode": "packets", "packets": 20, "groups": ["Juvenile cod"]},
        closures=[{"name": "Cape", "path": boxes((0, 10))}],
        output={"tracks": 5, "regions": boxes((0, 20), (20, 40), (40, 41), name=["West", "East", "East"])},
    )


@pytest.fixture(scope="module")
def result(scenario):
    return pg.run(scenario)


def test_age_structure_is_given_for_the_map_the_closures_and_the_regions(result):
    ages = result.table("age_structure")
    assert list(ages["region"].unique()) == ["Whole map", "Cape", "West", "East"]
    assert list(ages["date"].unique()) == [pd.Timestamp("2001-01-01"), pd.Timestamp("2002-01-01")]
    assert ages.groupby(["date", "region"])["numbers_share"].sum().to_numpy() == pytest.approx(1)
    assert result.map("mean_age")["Juvenile cod"].between(0, 2).all()


def test_tracks_are_points_in_their_cells_for_each_month_of_the_run(result):
    tracks = result.table("tracks")
    assert tracks.within(result.cells.geometry[tracks["cell"]], align=False).all()
    assert tracks.groupby("start_date").size().to_dict() == dict.fromkeys(
        pd.date_range("2000", "2001-12", freq="MS"), 5
    )
    assert not tracks.duplicated(["start_date", "geometry"]).any()
    assert (
        'startField="start_date"'
        in result.table("layer_styles").set_index("f_table_name").loc["tracks", "styleQML"]
    )


def test_the_seed_decides_the_result(scenario, result):
    assert pg.run(scenario, threads=1).map().equals(result.map())
    assert not pg.run(scenario.variant(seed=2)).map().equals(result.map())


def test_ages_give_all_that_packets_do_but_tracks_and_need_no_seed(scenario, result):
    with pytest.warns(pg.InputWarning, match="output.tracks has no effect"):
        ages = pg.run(scenario.variant(stanzas={"mode": "ages"}))
    assert {"biomass", "mean_age", "relative_weight", "eggs"} <= set(ages.variables.index)
    assert "tracks" not in ages.tables
    rows = ["date", "group_name", "region", "age"]
    assert ages.table("age_structure")[rows].equals(result.table("age_structure")[rows])
    other = pg.run(scenario.variant(stanzas={"mode": "ages"}, seed=2, output={"tracks": 0}))
    assert other.map().equals(ages.map())


def test_a_closure_in_mixing_mode_names_the_key_to_change(scenario):
    with pytest.warns(pg.InputWarning) as caught:
        scenario.variant(stanzas={"mode": "mixing"}).check()
    assert any(
        "Cod in mixing mode" in (text := str(w.message)) and 'stanzas.mode = "ages"' in text for w in caught
    )
    with pytest.warns(pg.InputWarning) as caught:
        scenario.variant(stanzas={"mode": "mixing"}, closures=[{"name": "Cape", "enabled": False}]).check()
    assert not any("mixing mode" in str(w.message) for w in caught)


def test_a_closure_without_a_stated_mixing_length_says_what_it_is(study, boxes, grid):
    study().check()
    with pytest.warns(pg.InputWarning, match=r"cells' size, 10 km.*grid.mixing_length_km = 10\b"):
        study(grid=grid, closures=[{"path": boxes((0, 10))}]).check()


@pytest.mark.parametrize(("mode", "tracks"), [("packets", 5), ("ages", 0)])
def test_a_run_resumes_exactly(scenario, tmp_path, monkeypatch, mode, tracks):
    scenario = scenario.variant(stanzas={"mode": mode}, output={"tracks": tracks})
    result = pg.run(scenario)

    def cancel(fraction, message):
        if message.endswith("2001-04"):
            raise KeyboardInterrupt

    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(runner, "CHECKPOINT_SHARE", float("inf"))
    with pytest.raises(KeyboardInterrupt):
        pg.run(scenario, tmp_path / "result.gpkg", progress=cancel)
    resumed = pg.run(scenario, tmp_path / "result.gpkg", resume=True, progress=cancel)
    for table in ("biomass", "mean_age", "age_structure", *["tracks"] * bool(tracks)):
        assert resumed.table(table).equals(result.table(table))


def test_more_packets_than_memory_holds_are_refused_with_the_estimate(scenario):
    with pytest.raises(pg.InputError, match=r"stanzas.packets: [\d,]+ packets need about [\d,.]+ GB"):
        scenario.variant(stanzas={"packets": 10**10}).check()
