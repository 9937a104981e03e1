"""How much of each cell lies under other polygons."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from pyproj import CRS

from pypath_geo.geometry.antimeridian import full_turn, reprojected
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.shapes import polygons_of
from pypath_geo.geometry.tessellation import Tessellation

# An intersection costs as much as its larger polygon has vertices, so long coastlines are cut up first.
_MOST_VERTICES = 2000
_weights: WeakKeyDictionary[Tessellation, dict[bytes, Any]] = WeakKeyDictionary()


def overlaps(cells: GeoDataFrame, other: GeoDataFrame) -> pd.DataFrame:
    """The true area that each pair shares: `cell` and `other` (positions), and `area_km2`."""
    (ours, theirs), crs = in_one_crs([cells, other])
    return _overlaps(ours, theirs, crs)


def covered_share(grid: Tessellation, frames: Sequence[GeoDataFrame]) -> NDArray[np.float64]:
    """The share of each cell under any of these polygons. Where they overlap they count once."""
    if not any(len(frame) for frame in frames):
        return np.zeros(len(grid))
    (cells, *others), crs = in_one_crs([grid.cells, *frames])
    shapes = np.concatenate(others)
    near = shapes[np.unique(shapely.STRtree(cells).query(shapes)[0])]
    pairs = _overlaps(cells, np.array([shapely.union_all(near)]), crs)
    return _shares(grid, np.bincount(pairs["cell"], pairs["area_km2"], minlength=len(grid)))


def _shares(grid: Tessellation, covered_km2: np.ndarray) -> NDArray[np.float64]:
    """Areas as shares of the polygons' true areas, which a stored map's nominal ones are not."""
    share = np.zeros(len(grid))
    touched = np.flatnonzero(covered_km2)
    if touched.size:
        share[touched] = covered_km2[touched] / area_km2(grid.cells.geometry.iloc[touched])
    # Rounding must not leave a sliver of a closed cell open, which would draw a whole fleet to it.
    return np.where(share > 1 - 1e-4, 1.0, np.where(share < 1e-7, 0.0, share))


def in_one_crs(frames: Sequence[GeoDataFrame]) -> tuple[list[np.ndarray], CRS]:
    """The frames' shapes in their own CRS if they share a flat one, else in one that holds the globe."""
    crs = frames[0].crs
    if any(frame.crs != crs for frame in frames):
        crs = CRS.from_epsg(4326)
    elif full_turn(crs) is None:
        return [frame.geometry.to_numpy() for frame in frames], crs
    return [reprojected(frame.geometry.to_numpy(), frame.crs, crs) for frame in frames], crs


def _overlaps(cells: np.ndarray, others: np.ndarray, crs: CRS) -> pd.DataFrame:
    tree = shapely.STRtree(cells)
    pieces, owners = _cut_up(others, tree)
    piece, cell = tree.query(pieces, predicate="intersects")
    shapely.prepare(pieces)
    common = cells[cell]
    partly = ~shapely.covers(pieces[piece], common)
    common[partly] = shapely.intersection(common[partly], pieces[piece[partly]])
    parts, pair = polygons_of(common)
    areas = area_km2(GeoSeries(parts, crs=crs)) if pair.size else np.zeros(0)
    table = pd.DataFrame({"cell": cell[pair], "other": owners[piece[pair]], "area_km2": areas})
    return table.groupby(["cell", "other"], as_index=False).sum()


def _cut_up(shapes: np.ndarray, cells: shapely.STRtree) -> tuple[np.ndarray, NDArray[np.intp]]:
    """Small pieces of the shapes that are near any cell, and the position of each one's shape."""
    pieces, owners = polygons_of(shapes)
    for _ in range(20):
        near = np.unique(cells.query(pieces)[0])
        pieces, owners = pieces[near], owners[near]
        large = shapely.get_num_coordinates(pieces) > _MOST_VERTICES
        if not large.any():
            break
        west, south, east, north = shapely.bounds(pieces[large]).T
        x, y = (west + east) / 2, (south + north) / 2
        quarters = [shapely.box(side, end, x, y) for side in (west, east) for end in (south, north)]
        cut, source = polygons_of(shapely.intersection(np.tile(pieces[large], 4), np.concatenate(quarters)))
        pieces = np.concatenate([pieces[~large], cut])
        owners = np.concatenate([owners[~large], np.tile(owners[large], 4)[source]])
    return pieces, owners


def weights_cache(grid: Tessellation) -> dict[bytes, Any]:
    """Overlay weights by source geometry, which the layers of a grid share for as long as it lives."""
    return _weights.setdefault(grid, {})
