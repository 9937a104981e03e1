import sqlite3
from contextlib import closing

import geopandas as gpd
import libpysal
import pandas as pd
import pyogrio
import pytest

from pypath_geo import Grid, InputError, InputWarning


@pytest.fixture
def nominal(squares):
    """A grid whose numbers are not those of its polygons, as with a map from EwE."""
    grid = Grid.from_frame(squares())
    return Grid(grid.cells.assign(area_km2=7.0), grid.borders.assign(length_km=3.0))


@pytest.fixture
def saved(nominal, tmp_path):
    nominal.to_file(tmp_path / "grid.gpkg")
    return tmp_path / "grid.gpkg"


def test_a_saved_grid_is_used_as_it_stands(nominal, saved):
    grid = Grid.from_file(saved)
    pd.testing.assert_frame_equal(grid.cells, nominal.cells)
    pd.testing.assert_frame_equal(grid.borders, nominal.borders)


def test_tables_written_by_another_program_are_used_as_they_stand(nominal, tmp_path):
    nominal.cells.to_file(tmp_path / "other.gpkg", layer="cells")
    pyogrio.write_dataframe(nominal.borders, tmp_path / "other.gpkg", layer="borders")
    assert set(Grid.from_file(tmp_path / "other.gpkg").borders.length_km) == {3}


def test_a_grid_with_a_deleted_cell_is_measured_again(saved):
    with closing(sqlite3.connect(saved)) as database, database:
        database.execute("DELETE FROM cells WHERE cell = 0")
    with pytest.warns(InputWarning, match="edited"):
        grid = Grid.from_file(saved)
    assert grid.cells.area_km2.tolist() == pytest.approx([100] * 5)
    assert len(grid.borders) == 5


def test_a_grid_whose_layer_was_replaced_by_edited_polygons_is_measured_again(saved):
    cells = gpd.read_file(saved, layer="cells")
    cells.set_geometry(cells.scale(2, 1, origin=(4_321_000, 3_210_000))).to_file(saved, layer="cells")
    with pytest.warns(InputWarning, match="edited"):
        assert Grid.from_file(saved).cells.area_km2.tolist() == pytest.approx([200] * 6)


@pytest.mark.parametrize("change", ["b = 99", "b = a", "distance_km = 0", "length_km = NULL", "a = 0, b = 1"])
def test_a_damaged_border_is_refused_by_row(saved, change):
    with closing(sqlite3.connect(saved)) as database, database:
        database.execute(f"UPDATE borders SET {change} WHERE fid = 3")
    with pytest.raises(InputError, match=r"`borders`.*row 3"):
        Grid.from_file(saved)


def test_one_cell_without_borders_can_be_saved(squares, tmp_path):
    Grid.from_frame(squares(1, 1)).to_file(tmp_path / "one.gpkg")
    assert Grid.from_file(tmp_path / "one.gpkg").graph.n == 1


def test_a_file_is_replaced_only_when_asked(squares, saved):
    grid = Grid.from_frame(squares(1, 1))
    with pytest.raises(InputError, match="already exists"):
        grid.to_file(saved)
    grid.to_file(saved, overwrite=True)
    assert len(Grid.from_file(saved)) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "weight"), [("my grid.gal", 1), ("my grid.gwt", 10)])
def test_libpysal_reads_the_saved_weights(squares, tmp_path, name, weight):
    Grid.from_frame(squares(4, 1, without=[(2, 0)])).to_file(tmp_path / name)
    with closing(libpysal.io.open(str(tmp_path / name))) as file:
        weights = file.read()
    assert weights.n == 3
    assert weights["0"] == {"1": pytest.approx(weight, rel=1e-5)}
    assert not any(weights["2"].values())


def test_a_crs_stated_for_a_saved_grid_is_not_passed_over(saved):
    assert Grid.from_file(saved, crs="EPSG:3035").cells.area_km2.tolist() == [7] * 6
    with pytest.warns(InputWarning, match="but is read as"):
        assert Grid.from_file(saved, crs="EPSG:3857").cells.crs == "EPSG:3857"
