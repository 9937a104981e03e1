"""A flat map of the study area with true distances, on which cells are laid out."""

from collections.abc import Callable

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from pypath_geo.geometry.antimeridian import reprojected
from pypath_geo.geometry.geodesy import (
    RADIUS_KM,
    densified,
    distance_km,
    lonlat,
    measure,
    to_sphere,
    transformer,
    unit_m,
)
from pypath_geo.geometry.shapes import made_valid, polygonal
from pypath_geo.grid.generators.area import Area

_MOST_DISTORTION = 0.05


class Plane:
    """The area's own CRS if that keeps distances, else an equal-area projection around the area."""

    def __init__(self, area: Area) -> None:
        self.area = area
        outline = shapely.get_coordinates(densified(np.array([area.water]), area.crs, 50_000))
        outline = outline[:: len(outline) // 2000 + 1]
        self._polar = np.abs(lonlat(outline, area.crs)[:, 1]).max() > 85
        self.crs = area.crs
        self._edge: shapely.Polygon | None = None
        if not _keeps_distances(outline, area.crs):
            self.crs, self._edge = _around(area, outline)
        self.km = 1000 / unit_m(self.crs)  # units of the plane in one km
        self.water = shapely.union_all(self.shapes(area.series))
        shapely.prepare(self.water)

    def shapes(self, geometries: GeoSeries) -> np.ndarray:
        return reprojected(geometries.to_numpy(), geometries.crs, self.crs)

    def points(self, xy: np.ndarray, crs: CRS) -> np.ndarray:
        return np.column_stack(transformer(crs, self.crs).transform(*xy.T))

    def to_area(self, tiles: np.ndarray) -> np.ndarray:
        """Tiles of the plane in the area's CRS, still meeting exactly."""
        if self._edge is None:
            return tiles
        west, south, east, north = self.water.bounds
        # Outer Voronoi tiles can reach further than the projection does.
        margin = max((east - west) / 50, (north - south) / 50, 2 * np.sqrt(np.median(shapely.area(tiles))))
        limit = self.water.convex_hull.buffer(min(margin, 1e6), quad_segs=2) & self._edge
        shapely.prepare(limit)
        tiles = tiles.copy()
        beyond = ~shapely.contains(limit, tiles)
        tiles[beyond] = polygonal(shapely.intersection(tiles[beyond], limit))
        # Longitude turns fast near a pole, so edges there need more vertices to keep their course.
        step_m = min(25_000, np.sqrt(self.area.km2 / len(tiles)) * 1000 / 8) if self._polar else 25_000
        west, _, east, _ = self.area.water.bounds
        tiles = reprojected(
            shapely.segmentize(tiles, step_m), self.crs, self.area.crs, (west + east) / 2, np.inf
        )
        # Two neighbours place the added vertices alike only to within rounding.
        digits = 9 if self.area.crs.is_geographic else 4
        return made_valid(shapely.transform(tiles, lambda xy: xy.round(digits)))

    def wet_squares(
        self, side: float, wanted: Callable[[np.ndarray, float], np.ndarray | bool]
    ) -> list[tuple[np.ndarray, float]]:
        """Cover the water with squares, halving each until `wanted(centres, side)` or until it has `side`.

        Returns the south-west corners and the side of the squares of each size. They line up with the
        south-west corner of the water's bounds. Empty sea between far islands costs nothing.
        """
        west, south, east, north = self.water.bounds
        halvings = max(0, int(np.ceil(np.log2(max(east - west, north - south) / side))))
        corners, found = np.array([[west, south]]), []
        for size in side * 2.0 ** np.arange(halvings, -1, -1):
            corners = corners[shapely.intersects(self.water, shapely.box(*corners.T, *(corners + size).T))]
            done = np.broadcast_to(wanted(corners + size / 2, size), len(corners)) | (size == side)
            found.append((corners[done], size))
            corners = (corners[~done, None] + size / 2 * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])).reshape(
                -1, 2
            )
        return found


def _keeps_distances(xy: np.ndarray, crs: CRS) -> bool:
    if crs.is_geographic:
        return False
    metres = [1000 * distance_km(lonlat(xy, crs), lonlat(xy + step, crs)) for step in np.eye(2)]
    return bool(np.abs(np.array(metres) / unit_m(crs) - 1).max() < _MOST_DISTORTION)


def _around(area: Area, outline: np.ndarray) -> tuple[CRS, shapely.Polygon]:
    """An equal-area projection for the area, on the area's datum, and the edge of its map."""
    centre = measure(area.series).centres
    radius = RADIUS_KM * 1000
    if (
        area.km2 < 2 * np.pi * RADIUS_KM**2
        and (to_sphere(lonlat(outline, area.crs)) @ to_sphere(centre)[0]).min() > 0
    ):
        crs = CRS(proj="laea", lon_0=centre[0, 0], lat_0=centre[0, 1], ellps="WGS84")
        return crs, shapely.Point(0, 0).buffer(1.9 * radius)
    west, _, east, _ = area.water.bounds
    middle = lonlat(np.array([[(west + east) / 2, outline[0, 1]]]), area.crs)[0, 0]
    crs = CRS(proj="cea", lon_0=middle, lat_ts=30, R=radius)
    x, y = np.array([np.pi * np.cos(np.pi / 6), 1 / np.cos(np.pi / 6)]) * radius * (1 - 1e-14)
    return crs, shapely.box(-x, -y, x, y)
