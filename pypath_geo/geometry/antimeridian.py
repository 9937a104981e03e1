"""Shapes in a CRS whose east and west edges meet, as longitude does at 180°."""

from functools import lru_cache, partial

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS
from shapely.affinity import translate

from pypath_geo.geometry.geodesy import densified, transformer
from pypath_geo.geometry.shapes import made_valid, polygonal


@lru_cache(maxsize=32)
def full_turn(crs: CRS) -> float | None:
    """How much x grows once round the Earth: 360 for degrees. None unless the map is a rectangle."""
    if crs.is_geographic:
        return round(2 * np.pi / crs.axis_info[0].unit_conversion_factor, 6)
    forward = transformer(crs.geodetic_crs, crs)
    x = np.array(forward.transform([1.0, 2.0, 91.0, 92.0, 1.0], [0.0, 0.0, 0.0, 0.0, 50.0])[0])
    if np.isfinite(x).all() and np.allclose([x[4] - x[0], x[3] - x[2]], [0, x[1] - x[0]], rtol=0, atol=1e-3):
        return float(360 * abs(x[1] - x[0]))
    return None


def mended(shapes: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Cut shapes that jump from one edge of the map to the other. Returns all shapes, and which jumped."""
    turn = full_turn(crs)
    jumped = np.zeros(len(shapes), dtype=bool)
    if turn is None or not len(shapes):
        return shapes, jumped
    bounds = shapely.bounds(shapes)
    low, high, slack = np.nanmin(bounds[:, 0]), np.nanmax(bounds[:, 2]), turn * 1e-6
    from_zero = low >= -slack and high > turn / 2 + slack
    west = 0.0 if from_zero else -turn / 2
    # Longitudes from 0 to 360 are chosen to draw the Pacific whole, so a long edge there is meant.
    longest = turn * (0.75 if from_zero else 0.5) + slack
    pole = turn / 4 if crs.is_geographic else np.inf
    shapes = shapes.copy()
    for index in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > longest):
        parts = shapely.get_parts(shapes[index])
        whole = [_unwrapped(part, turn, longest, pole, west) for part in parts]
        if any(new is not old for new, old in zip(whole, parts, strict=True)):
            shapes[index], jumped[index] = shapely.union_all(made_valid(np.array(whole))), True
    if high - low > turn + slack or (high - low > 0.75 * turn and low < -slack and high > turn / 2 + slack):
        shapes = wrapped(made_valid(shapes), turn, west)  # the file mixes both ways to count longitude
    return shapes, jumped


def wrapped(shapes: np.ndarray, turn: float, west: float) -> np.ndarray:
    """Valid shapes moved, and cut where need be, to lie between `west` and one turn east of it."""
    shapes = shapes.copy()
    bounds = shapely.bounds(shapes)
    first = np.floor((bounds[:, 0] - west) / turn + 1e-12)
    last = np.maximum(first, np.floor((bounds[:, 2] - west) / turn - 1e-12))
    for lap in np.unique(first[(first == last) & (first != 0)]):
        whole = (first == lap) & (last == lap)
        shapes[whole] = shapely.transform(shapes[whole], partial(np.add, [-lap * turn, 0]))
    for index in np.flatnonzero(last > first):
        laps = np.arange(first[index], last[index] + 1)
        moved = np.array([translate(shapes[index], -lap * turn) for lap in laps])
        pieces = shapely.intersection(made_valid(moved), shapely.box(west, -9 * turn, west + turn, 9 * turn))
        shapes[index] = shapely.union_all(polygonal(pieces) if shapes[index].area else pieces)
    return shapes


def reprojected(
    shapes: np.ndarray, source: CRS, target: CRS, middle_x: float = 0.0, step_m: float = 1000
) -> np.ndarray:
    """Valid shapes in another CRS, edges keeping their course, within half a turn of `middle_x`."""
    if source != target:
        move = transformer(source, target).transform
        shapes = shapely.transform(densified(shapes, source, step_m), move, interleaved=False)
        with np.errstate(invalid="ignore"):
            shapes[~np.isfinite(shapely.length(shapes))] = shapely.Polygon()  # beyond the projection's reach
        shapes = made_valid(mended(shapes, target)[0])
    turn = full_turn(target)
    return shapes if turn is None else wrapped(shapes, turn, middle_x - turn / 2)


def reprojected_near(geometries: GeoSeries, others: GeoSeries) -> np.ndarray:
    """Valid shapes in the CRS of the others, and in their range of longitudes."""
    west, _, east, _ = others.total_bounds
    return reprojected(geometries.to_numpy(), geometries.crs, others.crs, (west + east) / 2)


def _unwrapped(
    part: shapely.Geometry, turn: float, longest: float, pole: float, west: float
) -> shapely.Geometry:
    """One polygon or line without its jumps; the very same object if it has none."""
    if isinstance(part, shapely.LineString):
        xy = _continuous(part, turn, longest, pole)
        return part if xy is None else wrapped(np.array([shapely.LineString(xy)]), turn, west)[0]
    if not isinstance(part, shapely.Polygon) or part.is_empty:
        return part
    rings = shapely.get_rings(part)
    courses = [_continuous(ring, turn, longest, pole) for ring in rings]
    if all(xy is None for xy in courses):
        return part
    filled = []
    for ring, xy in zip(rings, courses, strict=True):
        if xy is not None and abs(xy[-1, 0] - xy[0, 0]) > turn / 2:  # it goes round a pole
            top = np.copysign(min(pole, turn), xy[:, 1].mean())
            xy = np.vstack([xy, [xy[-1, 0], top], [xy[0, 0], top]])
        filled.append(shapely.Polygon(ring if xy is None else xy))
    shell, *holes = wrapped(made_valid(np.array(filled)), turn, west)
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _continuous(line: shapely.LineString, turn: float, longest: float, pole: float) -> np.ndarray | None:
    """The line's vertices with every edge going the short way round, or None if they already do."""
    xy = shapely.get_coordinates(line)
    step = np.diff(xy[:, 0])
    at_pole = np.abs(xy[:, 1]) >= pole * (1 - 1e-9)
    jumps = (np.abs(step) > longest) & ~(at_pole[:-1] & at_pole[1:])
    # An edge right across the map, in a sound ring, is the side of a belt round the Earth.
    if not jumps.any() or (np.allclose(np.abs(step[jumps]), turn, rtol=1e-6) and line.is_ring):
        return None
    xy[1:, 0] -= turn * np.cumsum(np.sign(step) * jumps)
    return xy
