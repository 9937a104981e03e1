"""How large the cells of an adaptive grid should be, from place to place."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries
from scipy.spatial import KDTree

from pypath_geo.errors import warn
from pypath_geo.geometry.antimeridian import reprojected
from pypath_geo.geometry.geodesy import unit_m
from pypath_geo.grid.cells import check_count
from pypath_geo.grid.generators.area import AreaOptions
from pypath_geo.grid.generators.lattices import HEXAGONS
from pypath_geo.grid.generators.plane import Plane
from pypath_geo.grid.generators.water import read_pixels
from pypath_geo.layers.rasters.raster import open_raster

GROWTH = 0.35  # km of cell size gained for each km away from where cells are finest
_SLOPE_CLASSES = 4


@dataclass
class Refinement:
    """A spacing that is small at chosen places and grows away from them. In units of the plane."""

    plane: Plane
    finest: float
    coarsest: float
    _places: list[tuple[KDTree, float]] = field(default_factory=list)
    _patches: list[shapely.Geometry] = field(default_factory=list)

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        spacing = np.full(len(xy), self.coarsest)
        for places, size in self._places:
            reach = (self.coarsest - size) / GROWTH
            spacing = np.minimum(
                spacing, size + GROWTH * places.query(xy, eps=0.02, distance_upper_bound=reach)[0]
            )
        for patch in self._patches:
            spacing[shapely.contains_xy(patch, *xy.T)] = self.finest
        return spacing

    def add_coast(self) -> None:
        area = self.plane.area
        self._check_size(self.plane.water.length, 0)
        step = self.finest / self.plane.km * 1000 / unit_m(area.crs) / 2
        xy = shapely.get_coordinates(area.water.boundary.segmentize(step))
        shapely.prepare(area.open_sea)
        shore = xy[~shapely.dwithin(area.open_sea, shapely.points(xy), step / 100)]
        self._add(self.plane.points(shore, area.crs), self.finest)

    def add_features(self, features: GeoSeries, name: str) -> None:
        """Finest at points, along lines and all over polygons."""
        shapes = self.plane.shapes(features)
        near = shapely.box(*self.plane.water.bounds).buffer(self.coarsest / GROWTH)
        whole = shapely.union_all(shapely.intersection(shapes, near))
        if whole.is_empty:
            warn(f"{name} lies far from {self.plane.area.name}, so it makes no cell finer. Check its CRS.")
        inside = (whole & self.plane.water).area if whole.area else 0
        self._check_size(whole.length, inside)
        self._add(shapely.get_coordinates(whole.segmentize(self.finest / 2)), self.finest)
        if whole.area:
            self._patches.append(shapely.union_all([part for part in shapely.get_parts(whole) if part.area]))

    def add_slopes(self, path: str | Path, options: AreaOptions) -> None:
        """Finest on the steepest twentieth of the water, and coarser by degrees down to the median slope."""
        area, variable, crs = self.plane.area, options.get("variable"), options.get("crs")
        raster_crs = open_raster(path, variable=variable, crs=crs).crs
        middle = sum(area.water.bounds[::2]) / 2 if raster_crs == area.crs else 0.0
        bounds = reprojected(np.array([area.water]), area.crs, raster_crs, middle)[0].bounds
        pixels = read_pixels(path, variable=variable, band=options.get("band"), crs=crs, bounds=bounds)
        stride = int(np.sqrt(pixels.values.size / 4e6)) + 1
        values = pixels.values[::stride, ::stride]
        row, column = np.indices(values.shape).reshape(2, -1) * stride + 0.5
        xy = self.plane.points(np.column_stack(pixels.to_crs(column, row)), pixels.crs)
        values = np.where(shapely.contains_xy(self.plane.water, *xy.T).reshape(values.shape), values, np.nan)
        where = xy.reshape(*values.shape, 2)
        found = []
        for ahead, behind in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
            known = np.isfinite(values[ahead] + values[behind])
            start, end = where[behind][known], where[ahead][known]
            rise = np.abs(values[ahead] - values[behind])[known]
            found.append(np.column_stack([(start + end) / 2, rise / np.hypot(*(end - start).T).clip(1e-9)]))
        x, y, slope = np.vstack(found).T
        gentle, steep = np.quantile(slope, [0.5, 0.95]) if len(slope) else (0, 0)
        if not len(slope) or slope.max() <= gentle * 1.001:
            warn(f"{path} is nowhere steeper than elsewhere in {area.name}, so it makes no cell finer.")
            return
        steep = steep if steep > gentle * 1.001 else np.median(slope[slope > gentle * 1.001])
        for grade in np.arange(1, _SLOPE_CLASSES + 1) / _SLOPE_CLASSES:
            size = self.coarsest * (self.finest / self.coarsest) ** grade
            self._add(np.column_stack([x, y])[slope >= (gentle + grade * (steep - gentle)) * 0.999], size)

    def _add(self, xy: np.ndarray, size: float) -> None:
        if len(xy):
            self._places.append((KDTree(xy), size))

    def _check_size(self, outline: float, inside: float) -> None:
        """Refuse before any points are laid: an area and the belt along an outline need so many cells."""
        belt = min(outline * self.finest / GROWTH + inside, self.plane.water.area) / self.finest / self.finest
        check_count(
            belt / HEXAGONS.tile_area, f"min_km = {self.finest / self.plane.km:g}", "Choose a larger one."
        )
