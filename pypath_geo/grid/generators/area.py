"""The study area: the water that a generator fills with cells."""

import os
from collections import Counter
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from pypath_geo.errors import InputError
from pypath_geo.geometry.antimeridian import full_turn, reprojected_near, wrapped
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.shapes import made_valid, polygons_of
from pypath_geo.geometry.vectors import Source, raw_features, read_features, sound_features, source_name
from pypath_geo.grid.generators.water import Bounds, model_cells, patches, read_pixels, wet, within
from pypath_geo.grid.repair import dissolved, only_polygons
from pypath_geo.layers.rasters.files import is_raster


class AreaOptions(TypedDict, total=False):
    """How to read a study area. docs/grids.md describes them."""

    layer: str | None
    crs: Any
    where: str | None
    variable: str | None
    band: int | None
    bounds: Bounds | None
    land: Source | None
    tolerance_m: float


@dataclass(frozen=True)
class Area:
    name: str
    water: shapely.MultiPolygon
    crs: CRS
    km2: float
    open_sea: shapely.Geometry  # lines along which the outline is not coast
    repairs: Counter[str]

    @property
    def series(self) -> GeoSeries:
        return GeoSeries([self.water], crs=self.crs)


def read_area(source: Source, options: AreaOptions) -> Area:
    """The union of a vector source's polygons, or a raster's wet pixels, less any land."""
    if unknown := options.keys() - AreaOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    name, layer, where, land = (
        source_name(source),
        options.get("layer"),
        options.get("where"),
        options.get("land"),
    )
    variable, band, bounds = options.get("variable"), options.get("band"), options.get("bounds")
    repairs: Counter[str] = Counter()
    if (
        isinstance(source, str | os.PathLike)
        and (own := model_cells(name, variable, options.get("crs"), where)) is not None
    ):
        source = own if bounds is None else within(own, bounds, name)
        options, where, variable, bounds = {**options, "crs": None}, None, None, None
    if isinstance(source, str | os.PathLike) and layer is None and is_raster(str(source)):
        pixels = read_pixels(name, variable=variable, band=band, crs=options.get("crs"), bounds=bounds)
        mask, crs = wet(pixels.values, where, name), pixels.crs
        parts = polygons_of(made_valid(pixels.placed(patches(mask, mask))))[0]
        open_sea = pixels.placed(shapely.box(0, 0, *mask.shape[::-1]).boundary)
    else:
        if variable or band or bounds:
            raise InputError(
                f"{name} is not a raster, so variable, band and bounds do not apply. Remove them."
            )
        frame, repairs = sound_features(raw_features(source, layer, where), name, options.get("crs"))
        crs = frame.crs
        parts = dissolved(only_polygons(frame, name).geometry, options.get("tolerance_m", 10))
        parts = _in_one_sweep(parts, crs)
        open_sea = shapely.multipolygons(parts).boundary if land is not None else shapely.MultiLineString()
    water = shapely.multipolygons(parts)
    if land is not None:
        water = shapely.multipolygons(
            polygons_of(np.array([water - land_near(land, GeoSeries(parts, crs=crs))]))[0]
        )
        if water is None or water.is_empty:
            raise InputError(f"{source_name(land)} covers all of {name}. Check that it holds land, not sea.")
    west, _, east, _ = water.bounds
    if (turn := full_turn(crs)) and east - west > turn * (1 - 1e-6):
        open_sea = open_sea | shapely.box(west, -turn / 4, east, turn / 4).boundary
    return Area(name, water, crs, float(area_km2(GeoSeries([water], crs=crs))[0]), open_sea, repairs)


def land_near(land: Source, near: GeoSeries) -> shapely.Geometry:
    """The land's polygons as one shape, in the CRS of `near` and without those that lie far from it."""
    shapes = reprojected_near(only_polygons(read_features(land), source_name(land)).geometry, near)
    shapes = shapes[shapely.intersects(shapes, shapely.box(*near.total_bounds))]
    return (
        shapely.multipolygons(dissolved(GeoSeries(shapes, crs=near.crs), 10))
        if len(shapes)
        else shapely.Polygon()
    )


def _in_one_sweep(parts: np.ndarray, crs: CRS) -> np.ndarray:
    """Rejoin an area that was cut at the antimeridian, by letting its longitudes run on past 180."""
    turn = full_turn(crs)
    west, _, east, _ = shapely.bounds(parts)[np.argsort(shapely.bounds(parts)[:, 0])].T
    gaps = west[1:] - np.maximum.accumulate(east)[:-1]
    if turn is None or not len(gaps) or gaps.max() <= max(0, turn - (east.max() - west[0])):
        return parts
    moved = wrapped(parts, turn, west[1:][gaps.argmax()] - gaps.max() / 2)
    return dissolved(GeoSeries(moved, crs=crs), 10)
