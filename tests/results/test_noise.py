"""Chance is never shown as change."""

import sqlite3
from contextlib import closing
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.results.writer import ResultWriter


@pytest.fixture(scope="module")
def sample():
    """Five years of the sample as packets: two seeds, and the reserve with a third."""
    keys = {"stanzas": {"mode": "packets"}, "time": {"years": 5}, "output": {"groups": ["Cod"]}}
    base = pg.Scenario.from_file(sample_folder() / "baseline.toml").variant(**keys)
    reserve = base.variant(seed=3, closures=[sample_folder() / "reserve.gpkg"])
    return [pg.run(scenario, threads=1) for scenario in (base, base.variant(seed=2), reserve)]


def test_two_seeds_of_the_sample_show_a_clear_change_in_few_cells(sample):
    change = pg.compare(*sample[:2])
    assert change.run["noise"] == "measured"
    for variable in "biomass", "catch":
        assert change.map(f"{variable}_clear")["Cod"].notna().mean() <= 0.07
        assert (change.map(f"{variable}_percent")["Cod"].abs() > 5).mean() > 0.4


def test_the_samples_reserve_stands_out(sample):
    clear = pg.compare(sample[0], sample[2]).map("biomass_clear")
    inside = clear[clear.centroid.within(sample[2].closures.union_all())]
    assert (inside["Cod"] > 0).mean() >= 0.7


def test_a_change_is_clear_past_two_standard_errors_of_the_difference(study, tmp_path):
    base = np.where(study.x == 50, 0, 100.0)
    other = 100 + np.where(study.x == 0, -10.1, 0.33 * study.x)  # errors of 3 and 4 make 10 the limit
    change = pg.compare(study.with_noise(base, 3.0), study.with_noise(other, 4.0), tmp_path / "c.gpkg")
    expected = [-10.1, np.nan, np.nan, np.nan, 13.2, np.nan]
    np.testing.assert_allclose(change.map("biomass_clear")["Cod"][:6], expected)
    assert change.variables.index.tolist() == ["biomass_change", "biomass_percent", "biomass_clear"]
    with closing(sqlite3.connect(change.path)) as db:
        digits = [text for (text,) in db.execute("SELECT has_percent FROM biomass_clear LIMIT 6")]
        (style,) = db.execute(
            "SELECT styleQML FROM layer_styles WHERE f_table_name = 'biomass_clear'"
        ).fetchone()
    assert digits == ["111"] * 5 + ["000"]
    assert 'label="no clear change"' in style


def test_without_packets_nothing_is_noise(baseline, reserve):
    change = pg.compare(baseline, reserve)
    assert change.run["noise"] == "none"
    for variable in "biomass", "catch":
        assert change.table(f"{variable}_clear").equals(change.table(f"{variable}_percent"))


def test_only_the_run_with_chance_brings_noise(study):
    change = pg.compare(study.with_noise(100.0, None), study.with_noise(100 + 0.3 * study.x, 4.0))
    np.testing.assert_allclose(change.map("biomass_clear")["Cod"][:4], [np.nan, np.nan, np.nan, 9])


@pytest.mark.parametrize("noise", [None, np.nan])  # not measured, or the twin failed
def test_unknown_noise_is_said_and_leaves_nothing_clear(study, noise):
    with pytest.warns(pg.InputWarning, match="noise is unknown"):
        change = pg.compare(study.with_noise(1.0, None), study.with_noise(2.0, noise, run={"packets": "100"}))
    assert change.run["noise"] == "unknown"
    assert change.map("biomass_clear")["Cod"].isna().all()
    assert (change.map("biomass_percent")["Cod"] == 100).all()


def test_totals_say_whether_they_stand_out(sample):
    seeds = pg.compare(*sample[:2]).table("summary").query("noise > 0")
    assert set(seeds["variable"]) == {
        "biomass",
        "catch",
        "effort",
        "fleet_catch",
        "fleet_value",
        "fleet_profit",
        "fleet_jobs",
    }
    assert seeds.query("variable != 'effort'")["clear"].mean() < 0.2
    change = pg.compare(sample[0], sample[2])
    last = "name == 'Cod' and variable == 'biomass' and start_date.dt.year == 2029"
    assert change.table("summary").query(last)["clear"].tolist() == [True]
    assert change.table("zones").query(f"{last} and zone == 'inside'")["clear"].tolist() == [True]


def test_a_zone_errs_by_no_more_than_its_cells_or_than_the_whole_and_the_rest(study):
    def run(biomass):
        with ResultWriter(None, study.header(years=1, reserve=True)) as writer:
            maps = {
                "biomass": (["Cod"], np.full((1, 24), biomass)),
                "biomass_noise": (["Cod"], np.ones((1, 24))),
            }
            writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), maps)
            whole = {"date": np.array(["2021-01-01"], "datetime64[ms]"), "variable": "biomass", "name": "Cod"}
            writer.add_table("mean_noise", pd.DataFrame(whole | {"noise": 0.01}))
            return writer.finish()

    west = gpd.GeoDataFrame(geometry=[study.rectangle(0, 0, 10, 40)], crs=study.crs)
    change = pg.compare(run(10.0), run(12.0), regions=west)
    regions = change.table("regions").query("name == 'Cod'")
    np.testing.assert_allclose(regions["noise"], np.sqrt(2) * np.array([400, 400 + 24]), rtol=1e-4)
    assert regions["clear"].tolist() == [False, True]
    assert change.table("summary")["noise"].tolist() == pytest.approx([np.sqrt(2) * 24])


def test_a_year_is_clear_only_where_most_of_its_months_are(study):
    def run(gain):
        with ResultWriter(None, study.header(years=1, every="month")) as writer:
            for month in range(12):
                biomass = 100 + gain * (month < study.x / 5)[None]  # in 0, 2, 4... months
                maps = {"biomass": (["Cod"], biomass), "biomass_noise": (["Cod"], np.ones((1, 24)))}
                writer.add_frame(
                    date(2020, month + 1, 1), date(2020 + month // 11, (month + 1) % 12 + 1, 1), maps
                )
            return writer.finish()

    clear = pg.compare(run(0), run(12)).map("biomass_clear", 2020)["Cod"][:6]
    np.testing.assert_allclose(clear, [np.nan] * 4 + [8, 10])
