"""True areas, centres and lengths on the WGS84 ellipsoid, of shapes whose edges are straight in their CRS."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS, Geod, Transformer

from pypath_geo.errors import InputError
from pypath_geo.geometry.shapes import polygons_of

WGS84 = Geod(ellps="WGS84")
RADIUS_KM = 6371.0071809  # of the sphere with the ellipsoid's area
STEP_M = 5000.0  # a straight edge this short is as good as a geodesic
_CHUNK = 10_000  # shapes measured at a time, to bound memory

# Series in sin 2x, sin 4x and sin 6x between latitudes on the ellipsoid and on the equal-area sphere.
_E2 = WGS84.es
_TO_SPHERE = (
    -(_E2 / 3 + 31 * _E2**2 / 180 + 59 * _E2**3 / 560),
    17 * _E2**2 / 360 + 61 * _E2**3 / 1260,
    -383 * _E2**3 / 45360,
)
_FROM_SPHERE = (
    _E2 / 3 + 31 * _E2**2 / 180 + 517 * _E2**3 / 5040,
    23 * _E2**2 / 360 + 251 * _E2**3 / 3780,
    761 * _E2**3 / 45360,
)


class Measures(NamedTuple):
    area_km2: np.ndarray
    centres: np.ndarray  # [shape, (longitude, latitude)]


class Rings(NamedTuple):
    """The vertices of polygons. Each ring is closed, and has the inside of its shape on its left."""

    xy: np.ndarray
    ring: np.ndarray  # of each vertex
    shape: np.ndarray  # of each ring
    is_hole: np.ndarray  # of each ring


def rings_of(shapes: np.ndarray) -> Rings:
    parts, owner = polygons_of(shapes)
    # Making a geometry of each ring is the slow step, and a polygon without holes can stand for its own.
    holes = shapely.get_num_interior_rings(parts)
    part = np.repeat(np.arange(len(parts)), holes + 1)
    rings, is_hole = parts[part], np.diff(part, prepend=-1) == 0
    rings[holes[part] > 0] = shapely.get_rings(parts[holes > 0])
    xy, ring = shapely.get_coordinates(rings, return_index=True)

    size = np.bincount(ring, minlength=len(rings))
    first = (np.cumsum(size) - size)[ring]
    x, y = (xy - xy[first]).T
    clockwise = np.bincount(ring[1:], x[:-1] * y[1:] - x[1:] * y[:-1], len(rings)) < 0
    place = np.arange(len(xy))
    place = np.where((clockwise != is_hole)[ring], 2 * first + size[ring] - 1 - place, place)
    return Rings(xy[place], ring, owner[part], is_hole)


def unit_m(crs: CRS) -> float:
    """Nominal metres in one unit of the CRS; for degrees, along a meridian."""
    return crs.axis_info[0].unit_conversion_factor * (RADIUS_KM * 1000 if crs.is_geographic else 1)


@lru_cache(maxsize=32)
def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def lonlat(xy: np.ndarray, crs: CRS) -> np.ndarray:
    """Rows of longitude and latitude, in degrees."""
    # Staying on the CRS's own datum avoids shifts that jump from one region to the next.
    own: Any = crs.geodetic_crs
    plain = own.axis_info[0].unit_name.lower() == "degree" and own.prime_meridian.longitude == 0
    target = own if plain and not own.is_derived else "EPSG:4326"
    points = np.column_stack(transformer(crs, target).transform(xy[:, 0], xy[:, 1]))
    if not np.isfinite(points).all() or (np.abs(points[:, 1]) > 90.001).any():
        raise InputError(f'Some coordinates lie off the Earth in the CRS "{crs.name}". Check the CRS.')
    points[:, 1] = points[:, 1].clip(-90, 90)
    return points


def distance_km(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Geodesic distances between rows of longitude and latitude."""
    return WGS84.inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])[2] / 1000


def nearest(places: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The position of the place that is nearest to each point. Both are rows of longitude and latitude."""
    from scipy.spatial import KDTree  # slow to load, and seldom needed

    return KDTree(to_sphere(places)).query(to_sphere(points))[1]


def ground_scale(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    """Typical metres on the ground in one unit of x, and of y, where these shapes lie."""
    bounds = shapely.bounds(shapes)
    middles = (bounds[:, :2] + bounds[:, 2:]) / 2
    middle = middles[np.argmin(np.abs(middles - np.median(middles, axis=0)).sum(axis=1))]
    if crs.is_geographic:
        return unit_m(crs) * np.array([np.cos(np.median(middles[:, 1]) * unit_m(crs) / RADIUS_KM / 1000), 1])
    here = lonlat(np.array([middle, middle]), crs)
    return distance_km(here, lonlat(middle + np.eye(2), crs)) * 1000


def densified(shapes: np.ndarray, crs: CRS, step_m: float = STEP_M) -> np.ndarray:
    """The same shapes with no long edge, so that they keep their course in another CRS."""
    step = step_m / unit_m(crs)
    shapes = np.array(shapes, dtype=object)
    long = shapely.length(shapes) > 2 * step
    shapes[long] = shapely.segmentize(shapes[long], step)
    return shapes


def to_sphere(points: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as unit vectors on the equal-area sphere."""
    lon, lat = np.radians(points).T
    lat = _shifted(lat, _TO_SPHERE)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def from_sphere(vectors: np.ndarray) -> np.ndarray:
    x, y, z = vectors.T
    lat = _shifted(np.arctan2(z, np.hypot(x, y)), _FROM_SPHERE)
    return np.degrees(np.column_stack([np.arctan2(y, x), lat]))


def _shifted(lat: np.ndarray, series: tuple[float, ...]) -> np.ndarray:
    return lat + sum(term * np.sin(2 * order * lat) for order, term in enumerate(series, 1))


def area_km2(geometries: GeoSeries) -> np.ndarray:
    """Geodesic areas; 0 for points, lines and empty shapes."""
    return measure(geometries).area_km2


def measure(geometries: GeoSeries) -> Measures:
    """Areas and centroids, which are right at the poles and across the antimeridian too."""
    shapes, crs = geometries.to_numpy(), geometries.crs
    sums = np.zeros((len(shapes), 4))
    for first in range(0, len(shapes), _CHUNK):
        chunk = shapes[first : first + _CHUNK]
        rings = rings_of(densified(chunk, crs))
        if len(rings.xy):
            moments = _ring_moments(lonlat(rings.xy, crs), rings.ring, len(rings.shape))
            moments *= (np.sign(moments[:, 0]) * np.where(rings.is_hole, -1, 1))[:, None]
            np.add.at(sums, first + rings.shape, moments)
    return Measures(sums[:, 0] * RADIUS_KM**2, from_sphere(sums[:, 1:]))


def _ring_moments(points: np.ndarray, ring: np.ndarray, count: int) -> np.ndarray:
    """Each ring's signed area on the unit sphere and its first moment, from a fan of triangles."""
    vectors = to_sphere(points)
    edge = np.flatnonzero(ring[:-1] == ring[1:])
    owner = ring[edge]
    a, b, c = vectors[np.searchsorted(ring, np.arange(count))[owner]], vectors[edge], vectors[edge + 1]
    reach = np.vecdot(a, b)
    area = 2 * np.arctan2(np.vecdot(a, np.cross(b - a, c - a)), 1 + reach + np.vecdot(b + a, c))
    middle = a + b + c
    moment = middle * (area / np.linalg.norm(middle, axis=1))[:, None]

    # A fan fails on a ring that spans much of the globe; there, sum the strips between edge and pole.
    vast = (np.bincount(owner, reach < 0.5, count) > 0)[owner]
    if vast.any():
        east = np.radians((points[edge + 1, 0] - points[edge, 0] + 180) % 360 - 180)
        height = (b[:, 2] + c[:, 2]) / 2
        pole = np.where(np.bincount(owner, height * np.abs(east), count) < 0, -1, 1)[owner]
        area[vast] = (east * (pole - height))[vast]
        moment[vast] = np.cross(b[vast], c[vast]) / 2
    return np.column_stack([np.bincount(owner, values, count) for values in (area, *moment.T)])
