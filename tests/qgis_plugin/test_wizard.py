"""From a food web and a box on the map to a result and its skill page, in real QGIS."""

import shutil
import tomllib

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import xarray as xr
from shapely import box

import pypath_geo as pg
from pypath_geo.demo import sample_folder


def write_raster(path, values):
    """Tenths of a degree, from 15°E 57°N."""
    place = {"crs": 4326, "transform": rasterio.Affine(0.1, 0, 15, 0, -0.1, 57)}
    with rasterio.open(path, "w", "GTiff", 40, 30, len(values), dtype="float64", **place) as file:
        file.write(values)
    return path


@pytest.mark.slow
def test_the_wizard_goes_from_a_box_to_a_result(qgis, this_engine, tmp_path):
    model = shutil.copytree(sample_folder() / "foodweb", tmp_path / "foodweb") / "model.csv"
    east = np.broadcast_to(15.05 + 0.1 * np.arange(40), (1, 30, 40))
    depth = write_raster(tmp_path / "height.tif", 50 * (16 - east))  # land lies west of 16°E
    temperature = write_raster(tmp_path / "warmth.tif", east - 15 + np.arange(12)[:, None, None])
    study = tmp_path / "Hanö bay"
    qgis.stand_in_engine(this_engine)
    qgis.choose_in_menu("New study, step by step…")
    assert qgis.top_of_tree() == ["World map"]
    qgis.fill_page(folder=study, MODEL=model)
    assert qgis.turn_page() == ["Food web and area", "Choose a food-web model, and either a box or polygons."]
    qgis.zoom_to(14, 53, 20, 58)
    qgis.drag_box([15.5, 55], [18, 56])
    qgis.turn_page()
    qgis.fill_page(KM=40, START=2020, YEARS=2)
    qgis.turn_page()
    qgis.fill_page(DEPTH=depth, TEMPERATURE=temperature, NO_TEMPERATURE=True, NO_SALINITY=True)
    page, complaint = qgis.turn_page()
    assert page == "Data" and "not both" in complaint
    qgis.fill_page(NO_TEMPERATURE=False)
    page, *complaints = qgis.turn_page()
    assert page.startswith("Habitats"), complaints

    (ranges := study / "ranges.csv").write_text(
        "group,layer,min,pref_min,pref_max,max\nCod,depth,0,60,150,300\n"
    )
    for button in "Back", "Back":
        qgis.turn_page(button)
    qgis.fill_page(KM=20)
    qgis.turn_page()
    page = qgis.turn_page()
    cells = gpd.read_file(study / "cells.gpkg", layer="cells")
    assert page == [f"Habitats of the {len(cells)} cells"]
    assert cells.to_crs(4326).total_bounds == pytest.approx([16, 55, 18, 56], abs=0.2)
    assert [row.partition(":")[0] for row in qgis.review(1)] == ["Depth (m)", "Mean temperature (°C)"]
    assert qgis.maps_on_show()["Mean temperature (°C), Hanö bay"] == "mean_temperature"
    qgis.turn_page()
    qgis.fill_page(SURVEY=ranges)
    assert qgis.turn_page() == ["Preferences"]
    seen = qgis.add_curve("Sprat", "temperature", "A bell curve", ["8", "6"])
    assert seen["listed"][0].startswith("Cod") and seen["points"]
    qgis.turn_page()
    qgis.fill_page(DISPERSAL=70)
    qgis.set_groups('{"Cod": {"dispersal": 25}}')
    assert qgis.turn_page("Finish") == [None]

    groups = tomllib.loads((study / "result.scenario.toml").read_text(encoding="utf-8"))["groups"]
    assert [groups[name]["dispersal"] for name in ("Seals", "Sprat", "Cod")] == [70, 70, 25]
    assert groups["Cod"]["responses"][0]["trapezoid"] == [0, 60, 150, 300]
    assert groups["Sprat"]["responses"][0]["normal"] == [8, 6]
    cod = pg.open_result(study / "result.gpkg").map("biomass")["Cod"].to_numpy()
    assert cod[cells["depth"] > 60].mean() > 2 * cod[cells["depth"] < 20].mean()
    assert sorted(qgis.top_of_tree()) == ["Hanö bay", "World map"]
    assert qgis.panel(names="Cod")["caption"].startswith("2020")

    (series := tmp_path / "series.csv").write_text("Name,Cod index\nPool code,Cod\nType,0\n2020,1\n2021,2\n")
    page = tmp_path / "skill.html"
    outcome = qgis.follow_offer("Check against observations…", OBSERVATIONS=[series], OUTPUT=page)
    assert outcome["outputs"], outcome["log"]
    assert "Cod index" in page.read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_tools_take_polygons_and_an_ocean_models_levels(qgis, this_engine, tmp_path):
    qgis.stand_in_engine(this_engine)
    coordinates = {
        "depth": ("depth", [0.0, 50.0], {"units": "m", "positive": "down"}),
        "lat": ("lat", np.arange(54.25, 57, 0.5), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(15.25, 19, 0.5), {"units": "degrees_east"}),
    }
    values = np.broadcast_to(np.array([7.0, 12.0])[:, None, None], (2, 6, 8))
    xr.DataArray(values, coordinates, list(coordinates), name="so").to_netcdf(ocean := tmp_path / "ocean.nc")
    made = qgis.run(
        "new",
        MODEL=shutil.copytree(sample_folder() / "foodweb", tmp_path / "foodweb") / "model.csv",
        POLYGONS=qgis.add_scratch_layer("Sea", "EPSG:4326", [box(16, 55, 17, 56).wkt]),
        KM=30,
        DEPTH=write_raster(tmp_path / "depth.tif", np.full((1, 30, 40), 50.0)),
        NO_TEMPERATURE=True,
        SALINITY=ocean,
        LEVEL=1,
        FOLDER=tmp_path / "study",
    )
    assert made["outputs"], made["log"]
    assert "Cells (study)" in qgis.top_of_tree()
    form = {"GRID": "Cells (study)", "FILE": ocean, "VARIABLE": "so", "NAME": "top", "LEVEL": "surface"}
    sampled = qgis.run("sample", OUTPUT=tmp_path / "sampled.gpkg", **form)
    assert sampled["outputs"], sampled["log"]
    cells = gpd.read_file(tmp_path / "sampled.gpkg", layer="cells")
    np.testing.assert_allclose(cells[["top", "mean_salinity"]], [[7, 12]] * len(cells))
