import geopandas as gpd
import pytest
import shapely


@pytest.fixture(scope="session")
def squares():
    """Makes rows of 10 km squares, from the south-west, at the centre of an equal-area projection."""

    def make(columns=3, rows=2, without=()):
        places = [(x, y) for y in range(rows) for x in range(columns) if (x, y) not in without]
        boxes = [shapely.box(x * 1e4, y * 1e4, (x + 1) * 1e4, (y + 1) * 1e4) for x, y in places]
        frame = gpd.GeoDataFrame({"name": [f"{x}-{y}" for x, y in places]}, geometry=boxes, crs=3035)
        return frame.set_geometry(frame.translate(4_321_000, 3_210_000))

    return make


@pytest.fixture(scope="session")
def placed():
    """Makes features from shapes given in km from the south-west corner of `squares`."""

    def make(*shapes):
        moved = shapely.transform(list(shapes), lambda xy: xy * 1000 + (4_321_000, 3_210_000))
        return gpd.GeoDataFrame(geometry=moved, crs=3035)

    return make
