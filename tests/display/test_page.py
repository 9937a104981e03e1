from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from pypath_geo.display.foodweb.diagram import food_web_diagram
from pypath_geo.display.page.charts import Line, line_chart
from pypath_geo.display.page.wording import figure, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (-12345, "−12,300"), (999_999, "1\xa0million"), (np.nan, "–")],
)
def test_figures_have_three_digits(value, text):
    assert figure(value) == text


def test_percentages_have_a_sign_unless_they_round_to_nothing():
    assert [percent(value) for value in (12.4, -3.44, -0.04, 9.96)] == ["+12%", "−3.4%", "0%", "+10%"]


def test_a_chart_holds_its_line_within_its_band():
    years, level = np.array([2020, 2021]), np.array([10.0, 20.0])
    chart = ElementTree.fromstring(
        line_chart("<Cod>", "t", [Line("A", years, level, band=(level - 10, level + 20))])
    )
    heights = {text.text: float(text.get("y")) - 3.5 for text in chart.iter("text")}
    for shape, levels in ("polyline", ["10", "20"]), ("polygon", ["0", "10", "40", "30"]):
        points = chart.find(f".//{shape}").get("points").split()
        assert [float(point.split(",")[1]) for point in points] == [heights[level] for level in levels]


def test_a_crowded_food_web_has_no_circles_on_top_of_each_other():
    random, names = np.random.default_rng(1), [f"Group number {number}" for number in range(60)]
    levels = np.r_[1, random.uniform(3.2, 3.6, 59)]
    groups = pd.DataFrame({"trophic_level": levels, "biomass": random.lognormal(0, 3, 60), "type": 0}, names)
    diagram = ElementTree.fromstring(
        food_web_diagram(groups, pd.DataFrame(np.eye(60, k=1), names, names), "t/km²")
    )
    circles = [[float(circle.get(key)) for key in ("cx", "cy", "r")] for circle in diagram.iter("circle")]
    assert all(np.hypot(a[0] - b[0], a[1] - b[1]) > a[2] + b[2] for a, b in combinations(circles, 2))
    assert circles[0][1] == max(y for _, y, _ in circles)
