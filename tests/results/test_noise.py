"""Chance is never shown as change."""

import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.results.writer import ResultWriter


def one_year(study, biomass, noise=None, path=None, run=None):
    layers = {"biomass": biomass} | ({} if noise is None else {"biomass_noise": noise})
    with ResultWriter(path, study.header(years=1, run=run)) as writer:
        maps = {key: (study.groups, np.broadcast_to(values, (3, 24))) for key, values in layers.items()}
        writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), maps)
        return writer.finish()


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
    change = pg.compare(one_year(study, base, 3.0), one_year(study, other, 4.0), tmp_path / "c.gpkg")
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
    change = pg.compare(one_year(study, 100.0), one_year(study, 100 + 0.3 * study.x, 4.0))
    np.testing.assert_allclose(change.map("biomass_clear")["Cod"][:4], [np.nan, np.nan, np.nan, 9])


@pytest.mark.parametrize("noise", [None, np.nan])  # not measured, or the twin failed
def test_unknown_noise_is_said_and_leaves_nothing_clear(study, noise):
    with pytest.warns(pg.InputWarning, match="noise is unknown"):
        change = pg.compare(one_year(study, 1.0), one_year(study, 2.0, noise, run={"packets": "100"}))
    assert change.run["noise"] == "unknown"
    assert change.map("biomass_clear")["Cod"].isna().all()
    assert (change.map("biomass_percent")["Cod"] == 100).all()
