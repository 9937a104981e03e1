"""Values per cell from the columns of polygons or points."""

from hashlib import sha256

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy import sparse

from pypath_geo.errors import InputError
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.layers.cover import covered_share, in_one_crs, overlaps, weights_cache


def vector_share(grid: Tessellation, features: GeoDataFrame, name: str) -> NDArray[np.float64]:
    """The share of each cell that the features cover."""
    if (shapely.get_dimensions(features.geometry.to_numpy()) < 2).any():
        raise InputError(
            f"{name} holds points or lines, which cover no area. "
            'Buffer them into polygons, or name a "column" of the points to average.'
        )
    return covered_share(grid, [features])


def vector_means(
    grid: Tessellation, features: GeoDataFrame, values: NDArray[np.float64], name: str
) -> NDArray[np.float64]:
    """[column, cell] from [column, feature]: means by area over the features that have a value."""
    cache = weights_cache(grid)
    shapes = features.geometry.to_numpy()
    key = sha256(b"".join([features.crs.to_wkt().encode(), *shapely.to_wkb(shapes)])).digest()
    if key not in cache:
        cache[key] = _weights(grid, features, name)
    total = cache[key] @ np.nan_to_num(values.T)
    area = cache[key] @ np.isfinite(values.T).astype(float)
    return np.divide(total, area, out=np.full(area.shape, np.nan), where=area > 0).T


def _weights(grid: Tessellation, features: GeoDataFrame, name: str) -> sparse.csr_array:
    """[cell, feature], with rows that sum to 1, so that a cell within one feature has its exact value."""
    shapes = features.geometry.to_numpy()
    dimensions = set(shapely.get_dimensions(shapes))
    if _are_the_cells(grid, features):
        return sparse.eye_array(len(grid), format="csr")
    if dimensions <= {2}:
        pairs = overlaps(grid.cells, features)
        # Borders that were meant to coincide leave slivers, which must not pass for data.
        cell_km2 = pairs["cell"].map(grid.cells["area_km2"])
        feature_km2 = pairs.groupby("other")["area_km2"].transform("sum")
        pairs = pairs[pairs["area_km2"] > 1e-5 * np.minimum(cell_km2, feature_km2)]
    elif dimensions == {0}:
        (cells, points), _ = in_one_crs([grid.cells, features])
        other, cell = shapely.STRtree(cells).query(points, predicate="intersects")
        pairs = pd.DataFrame({"cell": cell, "other": other, "area_km2": 1.0})
    else:
        raise InputError(f"{name} holds lines, or both points and polygons. Buffer them into polygons first.")
    share = pairs["area_km2"] / pairs.groupby("cell")["area_km2"].transform("sum")
    return sparse.csr_array((share, (pairs["cell"], pairs["other"])), shape=(len(grid), len(features)))


def _are_the_cells(grid: Tessellation, features: GeoDataFrame) -> bool:
    """Whether the features are the grid's own polygons, give or take the repairs made to those."""
    if len(features) != len(grid) or not features.crs.equals(grid.cells.crs, ignore_axis_order=True):
        return False
    ours, theirs = grid.cells.geometry.to_numpy(), features.geometry.to_numpy()
    changed = ~shapely.equals_exact(ours, theirs, 0)
    ours, theirs = ours[changed], theirs[changed]
    if not shapely.intersects(ours, theirs).all():
        return False
    return bool((shapely.area(shapely.symmetric_difference(ours, theirs)) < 0.02 * shapely.area(ours)).all())
