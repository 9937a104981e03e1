"""Distance through water."""

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import dijkstra

from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.geodesy import distance_km, lonlat, measure, nearest
from pypath_geo.geometry.tessellation import Tessellation, border_matrix
from pypath_geo.grid.segments import OUTSIDE, segments_of

SHORE_KM = 5  # or a cell's width, if that is more: how far from the grid a point still counts as on its shore
_LEAST_KM = 1e-9  # sparse graphs take 0 for no link


def distance_by_water(grid: Tessellation, points: GeoDataFrame) -> np.ndarray:
    """Km from the nearest point to each cell's centre, round the land."""
    return nearest_by_water(grid, points)[0]


def nearest_by_water(grid: Tessellation, points: GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, the km to the nearest point round the land, and that point's row.

    A point on land starts from the nearest water. Water that is cut off is reached in a straight line from
    the nearest cell that is not.
    """
    cells, count = grid.cells.geometry, len(grid)
    centres = measure(cells).centres
    parts, owners = shapely.get_parts(points.geometry.to_numpy(), return_index=True)
    spots = GeoSeries(shapely.point_on_surface(parts), crs=points.crs)
    point, cell = _nearest_cells(spots, cells, centres)
    places = lonlat(shapely.get_coordinates(spots), spots.crs)
    start = np.full(count, np.inf)
    first_leg, owner = distance_km(places[point], centres[cell]) + _LEAST_KM, np.zeros(count, np.int64)
    np.minimum.at(start, cell, first_leg)
    best = first_leg == start[cell]
    owner[cell[best]] = owners[point[best]]

    links = border_matrix(grid.borders, "distance_km", count)
    a, b = _shortcuts(cells, links)
    origins = np.flatnonzero(np.isfinite(start))
    # One more node stands for all the points together.
    rows = np.concatenate([grid.borders["a"], a, origins])
    columns = np.concatenate([grid.borders["b"], b, np.full(len(origins), count)])
    km = np.concatenate([grid.borders["distance_km"], distance_km(centres[a], centres[b]), start[origins]])
    routes = csr_array((km, (rows, columns)), shape=(count + 1, count + 1))
    found = dijkstra(routes, directed=False, indices=count, return_predecessors=True)
    distance, before = (array[:count] for array in found)
    origin = np.where((before < 0) | (before == count), np.arange(count), before)
    while (origin != origin[origin]).any():
        origin = origin[origin]

    if (cut_off := np.isinf(distance)).any():
        reached = np.flatnonzero(~cut_off)
        last = reached[nearest(centres[reached], centres[cut_off])]
        distance[cut_off] = distance[last] + distance_km(centres[last], centres[cut_off])
        origin[cut_off] = origin[last]
    return distance, owner[origin]


def cells_at(grid: Tessellation, spots: GeoSeries) -> np.ndarray:
    """Pairs of a point and a cell that holds it. One on the shore has the nearest, and one far away none."""
    cells = grid.cells.geometry
    measures = measure(cells)
    point, cell = pairs = _nearest_cells(spots, cells, measures.centres)
    placed = reprojected_near(spots, cells)[point]
    ends = shapely.get_coordinates(shapely.shortest_line(placed, cells.to_numpy()[cell]))
    km = distance_km(lonlat(ends[::2], cells.crs), lonlat(ends[1::2], cells.crs))
    return pairs[:, km <= np.maximum(np.sqrt(measures.area_km2[cell]), SHORE_KM)]


def _nearest_cells(spots: GeoSeries, cells: GeoSeries, centres: np.ndarray) -> np.ndarray:
    """Pairs of a point and a cell that holds it or is nearest to it."""
    shapes, placed = cells.to_numpy(), reprojected_near(spots, cells)
    if cells.crs.is_geographic:  # degrees of longitude are the shorter ones
        stretch = np.array([np.cos(np.radians(np.median(centres[:, 1]))), 1])
        shapes, placed = (shapely.transform(each, lambda xy: xy * stretch) for each in (shapes, placed))
    return shapely.STRtree(shapes).query_nearest(placed)


def _shortcuts(cells: GeoSeries, links: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Pairs two steps apart with open water between them. Without these a diagonal is 41% too long."""
    near = (links > 0).astype(np.int32)
    a, b = triu((near @ near > 0).astype(np.int32) - near > 0, k=1).nonzero()
    shapes = cells.to_numpy()
    segments = segments_of(shapes, cells.crs)
    outline = segments.take(segments.right == OUTSIDE)
    coastal = np.bincount(outline.left, minlength=len(shapes)) > 0
    coastal |= near @ coastal > 0
    doubtful = np.flatnonzero(coastal[a] & coastal[b])
    xy = shapely.get_coordinates(shapely.centroid(shapes))
    lines = shapely.linestrings(np.stack([xy[a[doubtful]], xy[b[doubtful]]], axis=1))
    # A line that grazes a corner of land is blocked however the rounding falls.
    blocked = shapely.STRtree(outline.lines()).query(lines, "dwithin", shapely.length(lines) / 100)[0]
    return np.delete(a, doubtful[blocked]), np.delete(b, doubtful[blocked])
