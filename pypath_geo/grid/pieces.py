"""Breaking cells into pieces, and merging the pieces that are too small."""

from collections import defaultdict

import numpy as np
import shapely
from pyproj import CRS

from pypath_geo.geometry.geodesy import unit_m
from pypath_geo.geometry.shapes import polygons_of
from pypath_geo.grid.segments import OUTSIDE, lengths_and_normals, segments_of

_FEW = 32  # cells, or hundreds of vertices, that are not worth dividing further


def clipped(cells: np.ndarray, water: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The single polygons in which cells meet the water, and the cell that each came from."""
    # Crops stay one edge's length clear of their cells, so that every cell is cut by the very same edges.
    margin = 2 * np.sqrt(np.median(shapely.area(cells)[~shapely.is_empty(cells)]))
    shapely.prepare(water)
    touching = np.flatnonzero(shapely.intersects(water, cells))
    crossing = touching[~shapely.contains_properly(water, cells[touching])]
    result = cells.copy()
    if len(crossing):
        detailed = shapely.get_num_coordinates(water) > 100 * _FEW
        result[crossing] = _intersections(
            cells[crossing], water.segmentize(margin) if detailed else water, margin
        )
    pieces, owner = polygons_of(result[touching])
    owner = touching[owner]
    real = shapely.area(pieces) > 1e-12 * shapely.area(cells)[owner]  # the rest is rounding
    return pieces[real], owner[real]


def _intersections(cells: np.ndarray, water: shapely.Geometry, margin: float) -> np.ndarray:
    """Halve the cells and crop the water to each half, so that no cell is cut by a whole coastline."""
    if len(cells) <= _FEW or shapely.get_num_coordinates(water) <= 100 * _FEW:
        return shapely.intersection(cells, water)
    bounds = shapely.bounds(cells)
    result = np.empty_like(cells)
    for half in np.array_split(np.argsort(bounds[:, np.ptp(bounds[:, :2], axis=0).argmax()]), 2):
        crop = shapely.box(*(bounds[half, :2].min(axis=0) - margin), *(bounds[half, 2:].max(axis=0) + margin))
        near = shapely.MultiPolygon(list(polygons_of(np.array([water & crop]))[0]))
        result[half] = _intersections(cells[half], near, margin)
    return result


def sliced(cells: np.ndarray, strokes: shapely.STRtree) -> tuple[np.ndarray, np.ndarray]:
    """The cells cut along straight strokes, and the cell that each piece came from."""
    cell, stroke = strokes.query(cells, "intersects")
    pieces = [[shape] for shape in cells]
    touched, starts = np.unique(cell, return_index=True)
    for index, own in zip(touched, np.split(stroke, starts[1:]), strict=False):
        network = shapely.union_all([cells[index].boundary, *strokes.geometries[own]])
        faces = shapely.get_parts(shapely.polygonize([network]))
        pieces[index] = list(faces[shapely.contains(cells[index], shapely.point_on_surface(faces))])
    owner = np.repeat(np.arange(len(cells)), [len(own) for own in pieces])
    return np.array([piece for own in pieces for piece in own]), owner


def with_islands(
    pieces: np.ndarray, owner: np.ndarray, cells: np.ndarray, walls: shapely.STRtree | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Give each uncut part of a multi-part cell back to its nearest piece on that side of the walls."""
    pieces, kept = pieces.copy(), np.ones(len(pieces), dtype=bool)
    several = (shapely.get_num_geometries(cells) > 1) & (np.bincount(owner, minlength=len(cells)) > 1)
    for cell in np.flatnonzero(several):
        own = np.flatnonzero(owner == cell)
        own = own[np.argsort(-shapely.area(pieces[own]))]
        spots = shapely.point_on_surface(pieces[own])
        piece, part = shapely.STRtree(shapely.get_parts(cells[cell])).query_nearest(spots, all_matches=False)
        uncut = np.bincount(part)[part] == 1
        hosts = list(piece[~uncut])
        for island in piece[uncut]:
            ways = shapely.shortest_line(spots[island], spots[hosts])
            length = shapely.length(ways)
            if walls is not None:
                length[walls.query(ways, "intersects")[0]] = np.inf
            if np.isfinite(length).any():
                host = own[hosts[length.argmin()]]
                pieces[host], kept[own[island]] = pieces[host] | pieces[own[island]], False
            else:
                hosts.append(island)
    return pieces[kept], owner[kept]


def largest_of_each(pieces: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """For each piece, the area of the largest piece with the same owner."""
    largest = np.zeros(owner.max(initial=0) + 1)
    np.maximum.at(largest, owner, shapely.area(pieces))
    return largest[owner]


def merged(
    pieces: np.ndarray,
    area: np.ndarray,
    least: np.ndarray,
    crs: CRS,
    walls: shapely.STRtree | None = None,
    within: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Join each piece with less than its least area to the neighbour with which it shares most border.

    Nothing is joined across the strokes in `walls`, or to a piece with another number in `within`. Returns
    the shapes, and the piece that each grew from.
    """
    slivers = np.flatnonzero(area < least)
    if not len(slivers):
        return pieces, np.arange(len(pieces))
    shared = _shared_borders(pieces, slivers, crs, walls, within)
    area = area.copy()
    members: dict[int, list[int]] = {}
    kept = np.ones(len(pieces), dtype=bool)
    for sliver in slivers[np.argsort(area[slivers], kind="stable")].tolist():
        if area[sliver] >= least[sliver] or not shared[sliver]:
            continue
        host = max(shared[sliver], key=shared[sliver].__getitem__)
        for other, km in shared.pop(sliver).items():
            del shared[other][sliver]
            if other != host:
                shared[host][other] = shared[other][host] = shared[host].get(other, 0) + km
        members[host] = members.get(host, [host]) + members.pop(sliver, [sliver])
        area[host] += area[sliver]
        kept[sliver] = False
    shapes = pieces.copy()
    for host, group in members.items():
        shapes[host] = shapely.union_all(pieces[group])
    return shapes[kept], np.flatnonzero(kept)


def _shared_borders(
    pieces: np.ndarray,
    slivers: np.ndarray,
    crs: CRS,
    walls: shapely.STRtree | None,
    within: np.ndarray | None,
) -> dict[int, dict[int, float]]:
    """Km of border between the pieces at and around the slivers."""
    near = np.unique(shapely.STRtree(pieces[slivers]).query(pieces)[0])
    segments = segments_of(pieces[near], crs)
    segments = segments.take(segments.right != OUTSIDE)
    if within is not None:
        segments = segments.take(within[near[segments.left]] == within[near[segments.right]])
    if walls is not None:
        middles = shapely.points((segments.start + segments.end) / 2)
        walled = np.isin(np.arange(len(middles)), walls.query(middles, "dwithin", 1e-3 / unit_m(crs))[0])
        segments = segments.take(~walled)
    lengths = lengths_and_normals(segments, crs)[:, 0].tolist()
    shared: dict[int, dict[int, float]] = defaultdict(dict)
    for a, b, km in zip(near[segments.left].tolist(), near[segments.right].tolist(), lengths, strict=True):
        shared[a][b] = shared[b][a] = shared[a].get(b, 0) + km
    return shared
