import warnings

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

from pypath_geo import InputWarning
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.netcdf_files import new_netcdf


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def boxes():
    """Make a grid from (west, south, east, north) rows."""

    def make(*bounds, crs=4326):
        return Grid.from_frame(gpd.GeoDataFrame(geometry=[shapely.box(*row) for row in bounds], crs=crs))

    return make


@pytest.fixture
def strip(boxes):
    """Four one-degree cells in a row, from 10 to 14 E at 54 to 55 N."""
    return boxes(*[(x, 54, x + 1, 55) for x in range(10, 14)])


@pytest.fixture
def raster(tmp_path):
    """Write a raster. By default its pixels are the cells of `strip`."""

    def write(values, name="map.tif", transform=(1, 0, 10, 0, -1, 55), crs="EPSG:4326", **more):
        values = np.array(values, ndmin=3, dtype=more.pop("dtype", "float32"))
        details = {key: more.pop(key) for key in ("scales", "offsets", "descriptions") if key in more}
        count, height, width = values.shape
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        with rasterio.open(
            path, "w", None, width, height, count, crs, Affine(*transform), values.dtype, **more
        ) as file:
            file.write(values)
            for key, value in details.items():
                setattr(file, key, value)
        return path

    return write


@pytest.fixture
def netcdf(tmp_path):
    """Write variables over axes given as name=(values, attributes). `lat` and `lon` cover `strip`."""

    def write(variables, name="map.nc", order=None, attributes=None, format="NETCDF4", **axes):
        axes.setdefault("lat", ([54.5, 55.5], {"units": "degrees_north"}))
        axes.setdefault("lon", ([10.5, 11.5, 12.5, 13.5], {"units": "degrees_east"}))
        order = order or [*(key for key in axes if key not in ("lat", "lon")), "lat", "lon"]
        with new_netcdf(tmp_path / name, format) as file:
            for key, (values, details) in axes.items():
                file.createDimension(key, len(values))
                axis = file.createVariable(key, "f8", key)
                axis.setncatts(details)
                axis[:] = values
            for key, values in variables.items():
                variable = file.createVariable(key, np.asarray(values).dtype, order)
                variable[:] = np.broadcast_to(values, variable.shape)
                variable.setncatts(attributes or {})
        return tmp_path / name

    return write
