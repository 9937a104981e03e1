"""Which way borders and the grid's outline face, for currents and open boundaries."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.geodesy import WGS84, measure, unit_m
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.grid.segments import OUTSIDE, Segments, lengths_and_normals, segments_of

_NEAR_M = 10.0  # an outline this close to a polygon is in it
_PIECES_PER_CELL = 16


def border_normals(grid: Tessellation) -> np.ndarray:
    """Rows of (east, north): the length-weighted mean of the unit normal from `a` to `b`.

    A bent border's mean is shorter than 1, so that velocity · normal × length is the net flow across it.
    """
    cells, count = grid.cells, len(grid)
    a, b = grid.borders["a"].to_numpy(np.int64), grid.borders["b"].to_numpy(np.int64)
    segments = segments_of(cells.geometry.to_numpy(), cells.crs)
    left, right = segments.left, segments.right
    sums = lengths_and_normals(segments, cells.crs)
    sums[left > right, 1:] *= -1
    row = pd.Index(a * count + b).get_indexer(np.minimum(left, right) * count + np.maximum(left, right))
    totals = np.zeros((len(a), 3))
    np.add.at(totals, row[row >= 0], sums[row >= 0])
    # A saved grid may link cells that do not touch, as through a canal: face from centre to centre.
    if (apart := totals[:, 0] == 0).any():
        centres = measure(cells.geometry).centres
        heading = np.radians(WGS84.inv(*centres[a[apart]].T, *centres[b[apart]].T)[0])
        totals[apart] = np.column_stack([np.ones_like(heading), np.sin(heading), np.cos(heading)])
    return totals[:, 1:] / totals[:, :1]


def outer_edges(grid: Tessellation, region: GeoDataFrame) -> pd.DataFrame:
    """The grid's outline inside the region's polygons or along its lines.

    Gives `cell`, `length_km` and the mean outward normal (`east`, `north`), with a row for each side of a
    cell. A line need only be drawn within half a cell of the outline.
    """
    pieces, crs = outline_along(grid, region), grid.cells.crs
    table = pd.DataFrame(lengths_and_normals(pieces, crs), columns=["length_km", "east", "north"])
    side = np.round(np.arctan2(table["east"], table["north"]) / (np.pi / 2)) % 4
    table = table.assign(cell=pieces.left, side=side).groupby(["cell", "side"]).sum().reset_index()
    table = table[table["length_km"] > 1e-6].reset_index(drop=True)
    normals = table[["east", "north"]].div(table["length_km"], axis=0)
    return table[["cell", "length_km"]].join(normals)


def outline_along(grid: Tessellation, region: GeoDataFrame) -> Segments:
    """The short pieces of outline that make up `outer_edges`."""
    shapes, crs = grid.cells.geometry.to_numpy(), grid.cells.crs
    segments = segments_of(shapes, crs)
    outline = segments.take(segments.right == OUTSIDE)
    size = np.sqrt(shapely.area(shapes))
    pieces, _ = outline.split(size[outline.left] / _PIECES_PER_CELL)
    middles = shapely.points((pieces.start + pieces.end) / 2)

    parts = shapely.get_parts(reprojected_near(region.geometry, grid.cells.geometry))
    dimensions = shapely.get_dimensions(parts)
    chosen = _along(pieces, middles, parts[dimensions == 1], size[pieces.left] / 2)
    chosen[shapely.STRtree(middles).query(parts[dimensions == 2], "dwithin", _NEAR_M / unit_m(crs))[1]] = True
    return pieces.take(chosen)


def _along(pieces: Segments, middles: np.ndarray, lines: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Which pieces lie beside a line and run roughly with it, unlike the coast that meets its ends."""
    chosen = np.zeros(len(middles), dtype=bool)
    strokes = shapely.get_segments(shapely.remove_repeated_points(lines))
    if not len(strokes):
        return chosen
    piece, stroke = shapely.STRtree(strokes).query(middles, "dwithin", reach)
    ends = shapely.get_coordinates(strokes).reshape(-1, 2, 2)[stroke]
    direction, own = ends[:, 1] - ends[:, 0], (pieces.end - pieces.start)[piece]
    with_it = np.abs(np.vecdot(direction, own)) >= 0.5 * np.hypot(*direction.T) * np.hypot(*own.T)
    chosen[piece[with_it]] = True
    if (tips := shapely.boundary(shapely.line_merge(shapely.multilinestrings(lines)))).is_empty:
        return chosen
    near = middles[chosen]
    chosen[chosen] = shapely.distance(near, tips) > shapely.distance(near, shapely.multilinestrings(lines))
    return chosen
