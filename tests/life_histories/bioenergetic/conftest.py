"""Smelt in the sample's food web: without a grid, and on a strip of unequal cells."""

import geopandas as gpd
import numpy as np
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo.demo import sample_folder

BALTIC = [2, 1, 1.5, 3.5, 8, 13, 17, 17, 13.5, 9.5, 6, 3.5]


@pytest.fixture(scope="session")
def smelt():
    """A scenario without a grid. Keywords are the bioenergetic keys, and `group` holds the group's own."""
    base = pg.Scenario(model=sample_folder() / "foodweb", time={"start": 2000})

    def make(years=3, group=(), **keys):
        own = {"life_history": "bioenergetic", "bioenergetic": {"temperature": BALTIC, **keys}, **dict(group)}
        return base.variant(time={"years": years}, groups={"Smelt": own})

    return make


@pytest.fixture(scope="session")
def strip():
    def make(edges_km):
        edges = 4_321_000 + 1000 * np.array(edges_km)
        shapes = box(edges[:-1], 3_210_000, edges[1:], 3_220_000)
        x = (edges[:-1] + edges[1:]) / 2000 - 4321
        columns = {"x": x, "west": 1.0 * (x < 20), "habitat": 1 - 0.8 * x / edges_km[-1]}
        return pg.Grid.from_frame(gpd.GeoDataFrame(columns, geometry=shapes, crs=3035))

    return make


@pytest.fixture(scope="session")
def mapped(smelt, strip):
    """The same on a map with a sliver, a habitat that changes by season, and spawning grounds."""
    grid = strip([0, 10, 20, 20.05, 30, 45, 60, 100])
    temperature = np.add.outer(BALTIC, np.linspace(-1, 1, len(grid)))
    habitat = {"capacity": "habitat", "responses": [{"layer": "sst", "points": [[10, 1], [20, 0.5]]}]}

    def make(years=2, group=(), **keys):
        keys = {"temperature": "sst", "spawning_grounds": "west", "feeding_level": 0.33, **keys}
        scenario = smelt(years, {"packets": 2000, "dispersal": 40, **habitat, **dict(group)}, **keys)
        return scenario.variant(grid=grid, layers={"sst": temperature})

    return make
