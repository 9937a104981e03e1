import pickle
from dataclasses import replace
from datetime import date

import geopandas as gpd
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pypath_geo as pg
from pypath_geo.results import scales
from pypath_geo.results.comparing.changes import Changes
from pypath_geo.results.reader import columns_of
from pypath_geo.results.writer import ResultWriter


def one_year(study, biomass, **changes):
    with ResultWriter(None, replace(study.header(years=1), **changes)) as writer:
        start = changes.get("start_year", 2020)
        writer.add_frame(
            date(start, 1, 1), date(start + 1, 1, 1), {"biomass": (study.groups, np.tile(biomass, (3, 1)))}
        )
        return writer.finish()


def test_changes_are_mapped_and_summed(cli, study, baseline, reserve, tmp_path):
    assert cli("compare", baseline.path, reserve.path, "-o", tmp_path / "c.gpkg").code == 0
    change, percent = (
        gpd.read_file(tmp_path / "c.gpkg", layer=f"biomass_{kind}").tail(24) for kind in ("change", "percent")
    )
    np.testing.assert_allclose(change["Cod"], (study.x < 20) * 1.5 * (1 + study.x / 10))
    np.testing.assert_allclose(percent["Cod"], (study.x < 20) * 50)
    assert not percent["Herring"].any()
    result = pg.open_result(tmp_path / "c.gpkg")
    cod = result.table("summary").query("variable == 'biomass' and name == 'Cod'").iloc[0]
    # 2,400 km² at a mean of 3.5; the two western columns of 400 km², at 1 and 2, gain half.
    assert cod[["baseline", "change", "percent"]].tolist() == pytest.approx([8400, 600, 100 * 600 / 8400])
    assert cod["units"] == "t"
    assert columns_of(result, "biomass_percent").loc["Cod", ["low", "high"]].tolist() == [-50, 100]


def test_a_near_zero_baseline_gives_no_percentage(study):
    tiny = np.where(study.x == 0, 1e-9, np.where(study.x == 10, 0, 2.0))
    change = pg.compare(one_year(study, tiny), one_year(study, np.full(24, 3.0)))
    np.testing.assert_allclose(change.map("biomass_percent")["Cod"], np.where(study.x < 20, np.nan, 50))
    np.testing.assert_allclose(change.map("biomass_change")["Cod"], 3 - tiny)


def test_other_grids_are_matched_by_area_in_any_crs(study, make_study):
    fine = make_study(side=5)
    cells = fine.cells.segmentize(500).to_crs(4326)
    change = pg.compare(
        one_year(study, study.x + 1), one_year(fine, fine.x + 1, cells=fine.cells.set_geometry(cells))
    )
    np.testing.assert_allclose(change.map()["Cod"], 2.5, rtol=1e-3)  # the mean of x and x + 5, less x
    assert change.table("summary")["change"][0] == pytest.approx(2.5 * 2400, rel=1e-3)


def test_maps_that_overlap_in_part_are_compared_where_they_do(study):
    shifted = study.cells.set_geometry(study.cells.translate(25_000))
    with pytest.warns(pg.InputWarning, match="1,400 km²"):
        change = pg.compare(one_year(study, np.ones(24)), one_year(study, np.full(24, 2.0), cells=shifted))
    np.testing.assert_allclose(change.map()["Cod"], np.where(study.x < 20, np.nan, 1))
    assert change.table("summary").loc[0, ["baseline", "other"]].tolist() == pytest.approx(
        [1400, 2800], rel=1e-5
    )


def test_months_are_compared_with_years_as_their_mean(study, baseline):
    with pytest.warns(pg.InputWarning, match="years that the results share"):
        change = pg.compare(baseline, study.write(every="month", years=1))
    assert len(change.frames) == 1
    np.testing.assert_allclose(change.map("biomass_percent")["Cod"], 550)


def test_runs_without_a_grid_give_a_table(study):
    summary = pg.compare(study.write(grid=False), study.write(grid=False, reserve=True)).table("summary")
    assert summary.loc[0, ["change", "units"]].tolist() == [pytest.approx(0.25), "t/km²"]


def test_unrelated_results_are_refused(study, make_study, baseline):
    far = study.cells.set_geometry(study.cells.translate(500_000))
    start = one_year(study, study.x)
    for other, message in [
        (make_study(groups=["Cod", "Hake", "Krill"]).write(years=1), "different food webs"),
        (one_year(study, study.x, start_year=1990), "no year in common"),
        (one_year(study, study.x, cells=far), "do not overlap"),
        (study.write(years=1, grid=False), "has a grid"),
        (pg.compare(start, start), "is a comparison"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            pg.compare(start, other)
    with pytest.raises(pg.InputError, match="one of the inputs"):
        pg.compare(baseline, baseline, baseline.path, overwrite=True)


def test_a_percent_maps_summary_is_the_change_in_the_total(baseline, reserve, tmp_path):
    change = pg.compare(baseline, reserve, tmp_path / "c.gpkg")
    for variable in "biomass_percent", "biomass_clear":  # the mean of the cells' percentages is 50 / 3
        np.testing.assert_allclose(change.means(variable)["Cod"], 100 * 600 / 8400)


def test_percent_classes_are_symmetric_in_the_ratio():
    ratios = 1 + np.array(scales.PERCENT_EDGES) / 100
    np.testing.assert_allclose(ratios * ratios[::-1], 1)
    classes = np.digitize([-99, -30, -8, -1, 0, 1, 8, 30, 4500], scales.PERCENT_EDGES)
    assert len({scales.PERCENT_COLOURS[one] for one in classes}) == 9


@pytest.mark.parametrize("grid", [True, False])
def test_in_memory_only_what_is_asked_for_is_worked_out(study, tmp_path, monkeypatch, grid):
    runs = study.write(grid=grid), study.write(name="Reserve", reserve=True, grid=grid)
    written, change = pg.compare(*runs, tmp_path / "c.gpkg"), pg.compare(*runs)
    with monkeypatch.context() as patch:
        patch.delattr(Changes, "write")
        for part in "frames", "variables", "groups":
            assert_frame_equal(getattr(change, part), getattr(written, part))
        assert_frame_equal(change.table("summary"), written.table("summary"))
        for variable in written.variables.index:
            assert_frame_equal(change.means(variable), written.means(variable))
            if grid:
                assert_frame_equal(change.map(variable, 2021), written.map(variable, 2021))
    assert {**change.run, "created": ""} == {**written.run, "created": ""}
    for whole in change, pickle.loads(pickle.dumps(change)):
        assert whole.tables == written.tables
        for name in set(written.tables) - {"run", "layer_styles"}:
            assert_frame_equal(whole.table(name), written.table(name))


def test_a_comparison_in_memory_outlives_the_files(study, baseline, tmp_path):
    change = pg.compare(baseline, study.write(tmp_path / "r.gpkg", reserve=True))
    (tmp_path / "r.gpkg").unlink()
    assert change.map("biomass_percent")["Cod"].max() == pytest.approx(50)
