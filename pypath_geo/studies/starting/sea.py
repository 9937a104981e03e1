"""The cells of a new study: an area's water, by a depth raster."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.shapes import made_valid, polygonal
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.generators.area import AreaOptions, read_area
from pypath_geo.grid.generators.water import model_cells
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.public import window_of
from pypath_geo.layers.rasters.raster import open_raster
from pypath_geo.progress import Progress

USUAL_CELLS = 1000
_BOX = re.compile(r"\s*[-+\d.]+(\s*[,;]\s*[-+\d.]+)+\s*")


def study_area(area: Any) -> GeoDataFrame:
    """From polygons, or from west, south, east and north in degrees."""
    if (isinstance(area, str | os.PathLike) and not _BOX.fullmatch(str(area))) or hasattr(area, "geometry"):
        features = read_features(area)
        if not len(polygons := features[features.geom_type.str.endswith("Polygon")]):
            raise InputError("The area has no polygons. Draw it as one, or give west,south,east,north.")
        return polygons
    try:
        west, south, east, north = map(float, re.split("[,;]", area) if isinstance(area, str) else area)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    if not (
        -90 <= south < north <= 90 and min(west, east) >= -180 and max(west, east) <= 360 and west != east
    ):
        raise InputError(
            f"The area {area} is not a box. "
            "Give west,south,east,north in degrees, such as 9,53.5,15,57.5, with "
            "points for decimals."
        )
    box = shapely.box(west, south, east + 360 * (east < west), north)
    return GeoDataFrame(geometry=[shapely.segmentize(box, 0.25)], crs=4326)


def sea_cells(
    area: GeoDataFrame,
    depth: Path,
    variable: str | None,
    where: str | None,
    km: float | None,
    progress: Progress,
) -> Grid:
    """Hexagons on the largest body of water within the area. `where` says which of the raster is wet."""
    options: AreaOptions = {"variable": variable, "where": where}
    if model_cells(depth, variable, None, where) is None:
        crs = open_raster(depth, variable=variable).crs
        west, south, east, north = (
            window_of(area.geometry) if crs.is_geographic else area.to_crs(crs).total_bounds
        )
        options["bounds"] = west, south, east, north
    wet = read_area(depth, options)
    wanted = shapely.union_all(reprojected_near(area.geometry, wet.series))
    water = GeoDataFrame(geometry=list(polygonal(made_valid(np.array([wet.water & wanted])))), crs=wet.crs)
    if not (km2 := float(area_km2(water.geometry).sum())):
        raise InputError(
            f"{depth.name} has no sea within the area. Check that longitude comes before latitude."
        )
    km = km or float(f"{np.sqrt(km2 / USUAL_CELLS / np.cos(np.pi / 6)):.2g}")
    grid = Grid.hexagons(water, km, progress=progress).largest_piece()
    if (lost := 1 - grid.cells["area_km2"].sum() / km2) > 0.05:
        warn(f"{lost:.0%} of the area's water is left out, as it is not joined to the rest within the area.")
    return grid
