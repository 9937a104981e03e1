import pytest
import shapely

from pypath_geo import Grid, InputError, InputWarning


def test_land_splits_a_cell_and_both_halves_keep_its_columns(squares, placed):
    land = placed(shapely.box(14, -1, 16, 11), shapely.box(29, -1, 41, 11))
    grid = Grid.from_frame(squares(4, 1)).subtract(land)
    assert grid.cells["name"].tolist() == ["0-0", "1-0", "1-0", "2-0"]
    assert grid.cells.area_km2.tolist() == pytest.approx([100, 40, 40, 90])
    assert grid.graph.n_components == 2
    assert "cells on land left out: 1; cells split by land: 1" in grid.summary()


def test_a_sliver_left_by_land_joins_a_generated_neighbour_but_not_one_of_the_users(squares, placed):
    land = placed(shapely.box(10.5, -1, 12, 11))
    assert Grid.squares(squares(3, 1), 10).subtract(land).cells.area_km2.tolist() == pytest.approx(
        [105, 80, 100]
    )
    cells = Grid.from_frame(squares(3, 1)).subtract(land).cells
    assert cells.groupby("name").area_km2.sum().tolist() == pytest.approx([100, 85, 100])


reserves = pytest.mark.parametrize(
    "shape",
    [
        shapely.Point(26, 24).buffer(17),
        shapely.box(10, 10, 30, 30),
        shapely.box(9.5, 9.5, 30.5, 20),
        shapely.box(4, 4, 4.2, 4.2),
    ],
    ids=["round", "on the borders", "just past the borders", "inside one cell"],
)


@reserves
@pytest.mark.parametrize("crs", [3035, 4326])
def test_after_a_cut_each_cell_is_wholly_in_or_out_of_the_reserve(squares, placed, crs, shape):
    reserve = placed(shape)
    grid = Grid.squares(squares(5, 5), 10).cut(reserve.to_crs(crs))
    share = grid.cells.intersection(reserve.geometry[0]).area / grid.cells.area
    assert share.to_numpy() == pytest.approx(share.round().to_numpy(), abs=5e-3)
    assert grid.cells.area_km2[share > 0.5].sum() == pytest.approx(shape.area, rel=1e-3)
    assert grid.cells.area_km2.sum() == pytest.approx(2500)
    assert grid.cells.area_km2.min() > 0.99 * min(shape.area, 10)
    assert grid.graph.n_components == 1


@reserves
@pytest.mark.parametrize("crs", [3035, 4326])
def test_a_cut_moves_no_area_between_the_users_cells(squares, placed, crs, shape):
    strata, reserve = squares(5, 5).set_index("name"), placed(shape)
    cells = Grid.from_frame(strata).cut(reserve.to_crs(crs)).cells
    assert cells.groupby("name").area_km2.sum().tolist() == pytest.approx([100] * 25)
    inside = cells.area_km2 * cells.representative_point().within(reserve.geometry[0])
    expected = strata.intersection(reserve.geometry[0]).area.sort_index() / 1e6
    hairline = 0.1  # km²: 10 m along one side
    assert inside.groupby(cells["name"]).sum().tolist() == pytest.approx(expected.tolist(), abs=hairline)


def test_a_cut_just_beside_a_border_leaves_no_hairline(squares, placed):
    grid = Grid.from_frame(squares(2, 1)).cut(placed(shapely.box(-1, -1, 10.002, 11)))
    assert grid.cells.area_km2.tolist() == pytest.approx([100, 100])


def test_a_line_cuts_the_cells_that_it_crosses(squares, placed):
    grid = Grid.from_frame(squares(2, 1)).cut(placed(shapely.LineString([(4, -1), (4, 11)])))
    assert sorted(grid.cells.area_km2) == pytest.approx([40, 60, 100])


def test_an_edit_leaves_the_islands_of_a_multi_part_cell_with_it(squares, placed):
    whole = Grid.from_frame(placed(shapely.box(0, 0, 10, 10) | shapely.box(12, 0, 13, 1)))
    assert whole.subtract(placed(shapely.box(-1, -1, 1, 11))).cells.area_km2.tolist() == pytest.approx([91])
    assert sorted(whole.cut(placed(shapely.box(-1, -1, 6, 11))).cells.area_km2) == pytest.approx([41, 60])


def test_a_small_cell_joins_the_neighbour_with_the_longest_border(placed):
    cells = placed(shapely.box(0, 0, 10, 10), shapely.box(10, 0, 11, 10), shapely.box(11, 0, 50, 5))
    assert Grid.from_frame(cells).merge_slivers(20).cells.area_km2.tolist() == pytest.approx([110, 195])


def test_the_largest_piece_leaves_lakes_out(squares):
    grid = Grid.from_frame(squares(4, 1, without=[(1, 0)])).largest_piece()
    assert grid.cells["name"].tolist() == ["2-0", "3-0"]
    assert grid.borders[["a", "b"]].to_numpy().tolist() == [[0, 1]]


def test_features_that_miss_or_drown_the_grid_are_pointed_out(squares, placed):
    grid, far = Grid.from_frame(squares()), placed(shapely.box(100, 100, 110, 110))
    for edit in (grid.cut, grid.subtract):
        with pytest.warns(InputWarning, match="Check its CRS"):
            assert len(edit(far)) == 6
    with pytest.raises(InputError, match="covers every cell"):
        grid.subtract(squares())
