from dataclasses import replace
from datetime import date

import geopandas as gpd
import numpy as np
import pytest

import pypath_geo as pg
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
