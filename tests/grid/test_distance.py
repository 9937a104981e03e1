import numpy as np
import pytest

from pypath_geo import Grid
from pypath_geo.grid.distance import distance_by_water


def port(frame):
    return frame.iloc[:1].set_geometry(frame.centroid.iloc[:1]).to_crs(4326)


def test_open_water_is_crossed_nearly_in_a_straight_line(squares):
    frame = squares(12, 12)
    straight = frame.centroid.distance(frame.centroid[0]) / 1000
    distance = distance_by_water(Grid.from_frame(frame), port(frame))
    assert distance == pytest.approx(straight.to_numpy(), rel=0.083, abs=1e-3)  # the worst of 8 headings


def test_the_way_leads_round_a_peninsula(squares):
    frame = squares(3, 4, without=[(1, 0), (1, 1), (1, 2)])
    assert distance_by_water(Grid.from_frame(frame), port(frame))[1] == pytest.approx(80, rel=1e-3)


@pytest.mark.parametrize("columns", [1, 4])
def test_cut_off_water_is_reached_in_a_straight_line(squares, columns):
    frame = squares(columns, 1, without=[(2, 0)])
    expected = np.array([0, 10, 30])[: len(frame)]
    assert distance_by_water(Grid.from_frame(frame), port(frame)) == pytest.approx(expected, abs=0.01)
