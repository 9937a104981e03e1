"""Polygons as rings to draw, in a figure or in the report."""

from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from pypath_geo.geometry import geodesy
from pypath_geo.geometry.projection import projected
from pypath_geo.geometry.shapes import made_valid


class Outlines(NamedTuple):
    """Closed rings, ready to draw."""

    xy: np.ndarray
    ring_sizes: np.ndarray  # vertices in each ring
    ring_counts: np.ndarray  # rings in each shape


def outlines(shapes: np.ndarray) -> Outlines:
    """Holes wind against shells, so either fill rule leaves them empty."""
    rings = geodesy.rings_of(shapes)
    sizes = np.bincount(rings.ring, minlength=len(rings.shape))
    return Outlines(rings.xy, sizes, np.bincount(rings.shape, minlength=len(shapes)))


def closure_outlines(closures: GeoDataFrame | None, crs: CRS) -> np.ndarray:
    """Each closure in one piece: growing it by a metre closes any cut along the antimeridian."""
    if closures is None:
        return np.array([], dtype=object)
    return shapely.buffer(
        made_valid(projected(closures.geometry.dropna(), crs)), 1 / geodesy.unit_m(crs), quad_segs=1
    )
