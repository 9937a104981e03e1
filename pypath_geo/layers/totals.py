"""Amounts per km², from points, polygons or pixels that each hold a total, such as hours of fishing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.errors import InputError
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.layers.cover import in_one_crs, overlaps

if TYPE_CHECKING:
    from pypath_geo.layers.rasters.stack import Stack


def vector_totals(
    grid: Tessellation, features: GeoDataFrame, values: NDArray[np.float64], name: str
) -> NDArray[np.float64]:
    """[column, cell] from [column, feature]. What lies outside the grid is left out."""
    dimensions = set(shapely.get_dimensions(features.geometry.to_numpy()))
    if dimensions == {2}:
        pairs = overlaps(grid.cells, features)
        feature, cell = pairs["other"].to_numpy(int), pairs["cell"].to_numpy(int)
        share = pairs["area_km2"].to_numpy(float) / area_km2(features.geometry)[feature]
    elif dimensions == {0}:
        (cells, points), _ = in_one_crs([grid.cells, features])
        points, owner = shapely.get_parts(points, return_index=True)  # a multipoint's parts share its total
        point, cell = shapely.STRtree(cells).query(points, predicate="intersects")
        feature = owner[point]
        share = 1 / np.bincount(point)[point] / np.bincount(owner)[feature]  # one on a border counts once
    else:
        raise InputError(f"{name} holds lines, or both points and polygons. Buffer them into polygons first.")
    if not len(cell):
        raise InputError(f"{name} lies outside the grid. Check its CRS and its place.")
    sums = [np.bincount(cell, np.nan_to_num(column)[feature] * share, len(grid)) for column in values]
    return np.asarray(np.array(sums) / area_km2(grid.cells.geometry))


class RasterTotals:
    """The mean of some of a stack's maps. A pixel without data holds nothing."""

    def __init__(self, grid: Tessellation, stack: "Stack") -> None:
        self._grid, self._maps = grid, stack.maps
        self._area = area_km2(grid.cells.geometry)

    def __call__(self, positions: Sequence[int]) -> NDArray[np.float64]:
        from pypath_geo.layers.rasters.pixels import pixel_km2
        from pypath_geo.layers.rasters.stack import RasterValues, Stack

        sums = np.zeros(len(self._area))
        for raster, band in (self._maps[position] for position in positions):
            for tile, values in RasterValues(self._grid, Stack([(raster, band)], None), [], False).windows():
                sizes = pixel_km2(raster, tile.window, np.arange(len(values), dtype=np.int32))
                np.add.at(sums, tile.cells, tile.weights @ (np.nan_to_num(values) / sizes))
        return np.asarray(sums / self._area / len(positions))
