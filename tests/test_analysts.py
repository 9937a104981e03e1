"""What a script or a notebook expects to work."""

import io
import os
import subprocess
import sys
import warnings

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import fontManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from shapely import Point, Polygon, box

import pypath_geo as pg
from pypath_geo.demo import sample_folder

RESERVE = box(10, 55, 10.2, 55.1)


@pytest.fixture(scope="module")
def scenario():
    notched = Polygon([(10.3, 55), (10.5, 55), (10.5, 55.1), (10.4, 55.05), (10.3, 55.1)])
    cells = gpd.GeoSeries([*(box(10 + x / 10, 55, 10.1 + x / 10, 55.1) for x in range(3)), notched], crs=4326)
    grid = {"path": pg.Grid.from_frame(cells), "mixing_length_km": 8}
    keys = {"time": {"start": 2000, "years": 3}, "stanzas": {"mode": "ages"}}
    return pg.Scenario(model=sample_folder() / "foodweb", grid=grid, **keys)


@pytest.fixture(scope="module")
def result(scenario):
    return pg.run(scenario.variant(closures=RESERVE))


def test_a_shapely_geometry_closes_what_it_covers(scenario, result):
    assert (result.map("effort")["Gillnetters"] == 0).tolist() == [True, True, False, False]
    elsewhere = gpd.GeoSeries([RESERVE], crs=4326).segmentize(0.001).to_crs(3035)[0]
    same = pg.run(scenario.variant(closures=[{"path": elsewhere, "crs": 3035}]))
    np.testing.assert_allclose(same.means(), result.means(), rtol=1e-3)


@pytest.mark.parametrize("years", [[2001, 2002], pd.to_datetime(["2001", "2002"])])
def test_a_series_by_year_is_a_year_table(scenario, years):
    run = pg.run(scenario.variant(fleets={"*": {"effort": pd.Series([2, 0.5], years)}}))
    assert run.means("effort")["Gillnetters"].tolist() == pytest.approx([1, 2, 0.5])


@pytest.mark.parametrize("index", [None, pd.date_range("2000", periods=2, freq="MS")])
def test_a_series_that_is_not_by_year_is_refused(scenario, index):
    with pytest.raises(pg.InputError, match="one value for each year"):
        scenario.variant(fleets={"*": {"effort": pd.Series([2, 0.5], index)}})


def test_a_result_or_a_comparison_in_memory_can_be_saved(scenario, result, tmp_path):
    for name, own in {"run": result, "change": pg.compare(pg.run(scenario), result)}.items():
        saved, variable = own.to_file(tmp_path / f"{name}.gpkg"), own.variables.index[0]
        pd.testing.assert_frame_equal(saved.map(variable, 2001), own.map(variable, 2001))
        assert len(gpd.read_file(saved.path, layer=variable)) == 3 * 4
        with pytest.raises(pg.InputError, match="already exists"):
            own.to_file(saved.path)


def test_xarray_gets_the_same_means(result):
    dataset = result.to_xarray()
    means = dataset["biomass"].weighted(dataset["area_km2"]).mean("mesh2d_nFaces").to_pandas()
    np.testing.assert_allclose(means[result.groups.index], result.means())
    effort = dataset["effort"].sel(fleet="Gillnetters").isel(time=-1)
    np.testing.assert_array_equal(effort == 0, dataset.ugrid.grid.face_x < 10.2)
    alone = pg.run(pg.Scenario(model=sample_folder() / "foodweb", time={"years": 2})).to_xarray("biomass")
    assert dict(alone.sizes) == {"time": 2, "group": 14}


def test_a_layer_drawn_over_a_map_lands_on_its_cells(result):
    _, ax = plt.subplots()
    result.plot(group="Cod", ax=ax, vmin=0.25, vmax=2)
    cells = ax.collections[1]
    assert [path.contains_point((10.15, 55.05)) for path in cells.get_paths()] == [False, True, False, False]
    assert cells.get_clim() == (0.25, 2)
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(55.05)), rel=1e-3)
    point = gpd.GeoSeries([Point(10.15, 55.05)], crs=4326).to_crs(3035)[0]
    assert result.plot(crs=3035).axes[0].collections[1].get_paths()[1].contains_point((point.x, point.y))
    plt.close("all")


def test_a_chinese_name_takes_its_letters_from_an_installed_font(tmp_path, monkeypatch, scenario):
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "cod"])
    font.setupCharacterMap({ord("鳕"): "cod"})
    font.setupGlyf({name: TTGlyphPen(None).glyph() for name in (".notdef", "cod")})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "cod": (1000, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Microsoft YaHei", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "font.ttf")
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    fontManager.addfont(tmp_path / "font.ttf")

    groups = pd.DataFrame({"type": [1, 2], "biomass": [20, 50], "pb": [60, np.nan]}, ["鳕", "Detritus"])
    web = pg.FoodWeb(groups, pd.DataFrame())
    figure = pg.run(scenario.variant(model={"path": web}, stanzas={"mode": "mixing"})).plot(group="鳕")
    with warnings.catch_warnings(action="error"):
        figure.savefig(io.BytesIO())
    plt.close("all")


def test_a_notebook_shows_the_totals(scenario, result):
    change = pg.compare(pg.run(scenario), result)
    cod = change.table("summary").query("variable == 'biomass' and name == 'Cod'")["percent"].iloc[-1]
    assert f"{cod:+.1f}%" in change._repr_html_().partition(">Cod<")[2].partition("</tr>")[0]
    assert (
        f"{result.means()['Cod'].iloc[-1]:.3g}"
        in result._repr_html_().partition(">Cod<")[2].partition("</tr>")[0]
    )


def test_a_loop_gives_a_warning_once():
    script = f"""
import pypath_geo as pg
for effort in 1, 2, 3:
    pg.Scenario(model={str(sample_folder() / "foodweb")!r}, series={{"idle": {{2001: 2}}}}).check()
"""
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr
    assert said.count("InputWarning") == 1


def test_a_notebook_shows_figures_after_the_first_map(tmp_path):
    """The first figure loads the notebook's backend, whose settings have to outlast that call."""
    first = "import geopandas, shapely, pypath_geo as pg\n"
    first += "cells = geopandas.GeoDataFrame(geometry=[shapely.box(15, 55, 16, 56)], crs=4326)\n"
    first += f"result = pg.run(pg.Scenario(model={str(sample_folder() / 'foodweb')!r}, grid=cells))"
    cells = [new_code_cell(code) for code in (first, "result.plot();", "result.plot();")]
    inline = {**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    NotebookClient(new_notebook(cells=cells), kernel_name="python3").execute(cwd=tmp_path, env=inline)
    assert [sum("image/png" in each.get("data", {}) for each in cell.outputs) for cell in cells] == [0, 1, 1]
