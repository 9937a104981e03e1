import numpy as np
import pandas as pd
import pytest
import shapely

from pypath_geo import Grid
from pypath_geo.grid.edges import border_normals, outer_edges


@pytest.mark.parametrize("crs", [3035, 4326, 3413, 2065])
def test_normals_point_to_true_east_and_north_in_any_crs(squares, crs):
    grid = Grid.from_frame(squares(2, 2).to_crs(crs))
    assert grid.borders[["a", "b"]].to_numpy().tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert border_normals(grid) == pytest.approx(np.array([[1, 0], [0, 1], [0, 1], [1, 0]]), abs=0.01)


def test_a_link_between_cells_that_do_not_touch_faces_from_centre_to_centre(squares):
    cells = Grid.from_frame(squares(3, 1, without=[(1, 0)])).cells
    canal = pd.DataFrame({"a": [0], "b": [1], "length_km": [1.0], "distance_km": [20.0]})
    assert border_normals(Grid(cells, canal))[0] == pytest.approx([1, 0], abs=0.01)


def test_the_whole_outline_has_the_perimeter_and_no_net_normal(squares, placed):
    frame = squares(3, 2)
    edges = outer_edges(Grid.from_frame(frame), placed(shapely.box(-5, -5, 50, 50)))
    assert edges.length_km.sum() == pytest.approx(100, rel=1e-4)
    assert (edges.length_km @ edges[["east", "north"]]).tolist() == pytest.approx([0, 0], abs=0.2)


def test_a_line_drawn_near_the_west_side_opens_that_side_alone(squares, placed):
    frame = squares(3, 3)
    edges = outer_edges(Grid.from_frame(frame), placed(shapely.LineString([(-1, -1), (-1, 15)])))
    assert edges.cell.tolist() == [0, 3]
    assert edges.length_km.tolist() == pytest.approx([10, 5], rel=1e-3)
    assert edges.east.tolist() == pytest.approx([-1, -1], abs=1e-3)


def test_a_region_far_away_has_no_edges(squares, placed):
    frame = squares()
    assert outer_edges(Grid.from_frame(frame), placed(shapely.box(90, 90, 99, 99))).empty
