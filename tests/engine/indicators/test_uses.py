"""What is left out, and indicators in comparisons, studies, the report and exports."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import pypath_geo as pg
from pypath_geo import runner
from pypath_geo.engine.indicators.definitions import INDICATORS

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture(scope="module")
def runs(mapped, reserve):
    return [pg.run(each, threads=1) for each in (mapped, mapped.variant(name="Closed", closures=[reserve]))]


def test_a_run_has_none_unless_it_asks_and_is_otherwise_the_same(mapped, reserve, runs):
    plain = pg.run(mapped.variant(closures=[reserve], indicators={"names": []}), threads=1)
    assert "indicators" not in plain.variables.index
    assert plain.timeseries.equals(runs[1].timeseries)
    assert pg.compare(plain, runs[1]).differences == ["The runs have the same settings and inputs."]


def test_one_that_lacks_its_traits_is_left_out_and_named(at_rest, tmp_path):
    """Only the seal is known, so nothing says that there are no fish."""
    traits = pd.DataFrame({"organism": ["mammal"], "iucn": ["LC"]}, ["Seal"])
    result = pg.run(at_rest.variant(indicators={"traits": traits}), threads=1)
    kept, left_out = set(result.means("indicators")), set(result.run["indicators_left_out"].split())
    assert {"mammal_bird_reptile_biomass", "shannon_diversity", "marine_trophic_index"} <= kept
    assert {"fish_biomass", "iucn_biomass", "demersal_catch", "mean_length_of_catch"} <= left_out
    assert sorted([*kept, *left_out]) == sorted(INDICATORS)
    assert all(name in result.warnings[0] for name in left_out)
    assert "`occurrence`: endemic_biomass and endemic_catch." in result.warnings[0]
    assert "no `organism` for Cod, Sprat, Krill" in result.warnings[1]
    page = pg.report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "not every run has them: fish_biomass, " in page


def test_a_kind_that_is_known_to_be_absent_is_zero(at_rest, traits):
    native = pd.read_csv(traits).assign(occurrence="native")
    result = pg.run(at_rest.variant(indicators={"names": "Endemic_biomass", "traits": native}), threads=1)
    assert result.means("indicators").to_dict("list") == {"endemic_biomass": [0, 0, 0]}


def test_a_misspelt_name_is_refused(at_rest):
    with pytest.raises(pg.InputError, match=r"indicators\.names: .*shannon_diversity"):
        at_rest.variant(indicators={"names": "shanon_diversity"}).check()


def test_a_comparison_holds_the_change_in_the_whole_maps_figures(mapped, reserve, runs, strip):
    before, after = (each.means("indicators") for each in runs)
    change = pg.compare(*runs)
    np.testing.assert_allclose(change.means("indicators_percent"), 100 * (after / before - 1), atol=1e-9)
    summary = change.table("summary").query("variable == 'indicators'").groupby("name").last()
    assert summary["units"][["fish_catch", "mean_length_of_catch", "kempton_q"]].tolist() == [
        "t/km²/year",
        "cm",
        "",
    ]
    coarse = pg.run(mapped.variant(grid={"path": strip.dissolve()}), threads=1)
    summary = pg.compare(coarse, runs[1]).table("summary").query("variable == 'indicators'")
    np.testing.assert_allclose(summary["other"], after.to_numpy().ravel())


def test_what_if_gives_a_plain_runs_indicators(mapped, reserve, runs):
    quick, plain = pg.WhatIf(mapped, threads=1).vary({"closures": [reserve]}, threads=1), pg.compare(*runs)
    assert quick.means("indicators_change").equals(plain.means("indicators_change"))
    assert quick.map("indicators_change").equals(plain.map("indicators_change"))


def test_a_run_that_is_resumed_within_a_frame_gives_the_same(mapped, reserve, runs, tmp_path, monkeypatch):
    def stop(_, message):
        if message.endswith("2001-04"):
            raise KeyboardInterrupt

    monkeypatch.setattr(runner, "_next_checkpoint", lambda _: 0)
    closed, path = mapped.variant(closures=[reserve]), tmp_path / "result.gpkg"
    with pytest.raises(KeyboardInterrupt):
        pg.run(closed, path, threads=1, progress=stop)
    resumed = pg.run(closed, path, threads=1, resume=True, progress=stop)
    assert resumed.means("indicators").equals(runs[1].means("indicators"))


def test_an_ensemble_spans_its_members_own_figures(mapped, reserve, tmp_path):
    closed = mapped.variant(closures=[reserve])
    sweep = {"key": "fleets.Nets.effort", "values": [0.5, 1.5]}
    result = pg.ensemble(closed, baseline=mapped, sweeps=[sweep], workers=1)
    members = [
        pg.run(closed.variant(fleets={"Nets": {"effort": each}}), threads=1) for each in sweep["values"]
    ]
    low, high = np.sort([each.means("indicators") for each in members], axis=0)
    np.testing.assert_allclose(result.means("indicators"), (low + high) / 2)
    np.testing.assert_allclose(result.means("indicators_q95"), low + 0.95 * (high - low))
    assert result.map("indicators_decline")["trophic_level_of_catch"].isna().tolist() == [True, False, False]
    assert "Indicators over time" in pg.report(result, tmp_path / "report.html").read_text(encoding="utf-8")

    without = mapped.variant(indicators={"names": []})
    result = pg.ensemble(closed, baseline=without, sweeps=[sweep], workers=1)
    assert "so they get only means" in result.warnings[-1]


def test_a_design_works_out_the_indicators_that_it_aims_at(mapped, strip, tmp_path):
    keys = {"units": strip, "area": 0.35, "last_years": 1, "first_year": 2001, "workers": 1}
    plain = mapped.variant(indicators={"names": []})
    result = pg.design(plain, maximise={"indicators": {"mean_length_of_community": 1}}, **keys)
    lengths = [
        pg.run(mapped.variant(closures=closures), threads=1)
        .means("indicators")["mean_length_of_community"]
        .iloc[-1]
        for closures in ([], *([{"path": strip[unit : unit + 1], "first_year": 2001}] for unit in (0, 1)))
    ]
    assert max(lengths) > lengths[0]
    assert result.table("designs")["score"][0] == pytest.approx(max(lengths) / lengths[0] - 1, rel=1e-4)
    row = result.table("outcomes").set_index("name").loc["mean_length_of_community"]
    assert [row["baseline"], row["baseline"] + row["change"]] == pytest.approx(
        [lengths[0], max(lengths)], rel=1e-4
    )
    assert "Mean length of fish" in pg.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(pg.InputError, match='no indicator with its traits named "large_fish_share"'):
        pg.design(plain, maximise={"indicators": {"large_fish_share": 1}}, **keys)


def test_the_report_and_exports_give_each_its_units(runs, tmp_path):
    page = pg.report(runs, tmp_path / "report.html").read_text(encoding="utf-8")
    assert '<th scope="row">Mean length of fish (cm)</th><td>19</td>' in page
    runs[1].export(tmp_path / "maps.tif", "indicators")
    with rasterio.open(tmp_path / "maps.tif") as file:
        units = dict(zip(file.descriptions, file.units, strict=True))
    assert (units["fish_biomass"], units["life_span_of_catch"]) == ("t/km²", "years")
    runs[1].export(tmp_path / "all.xlsx")
    sheets = pd.read_excel(tmp_path / "all.xlsx", None, engine="openpyxl")
    assert sheets["indicators"]["trophic_level_of_catch"].isna().tolist() == [True, False, False]
    assert sheets["units"].set_index("variable")["units"]["indicators: mean_weight_of_catch"] == "kg"
