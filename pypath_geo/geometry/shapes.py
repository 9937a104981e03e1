"""Making arrays of shapely geometries valid and polygonal."""

import numpy as np
import shapely
from shapely import GeometryType


def made_valid(shapes: np.ndarray) -> np.ndarray:
    """Self-crossing rings untangled, and overlapping parts of one shape joined."""
    shapes = shapes.copy()
    for index in np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)):
        # GEOS's default mending, as geopandas and PostGIS do it; but part by part, or overlaps become holes.
        parts = shapely.make_valid(shapely.get_parts(shapes[index]))
        has_area = shapely.get_dimensions(shapes[index]) == 2
        shapes[index] = shapely.union_all(polygons_of(parts)[0] if has_area else parts)
    return shapes


def polygonal(shapes: np.ndarray) -> np.ndarray:
    """Each shape without its points and lines, which may leave an empty polygon."""
    shapes = shapes.copy()
    kinds = shapely.get_type_id(shapes)
    for index in np.flatnonzero(~np.isin(kinds, [GeometryType.POLYGON, GeometryType.MULTIPOLYGON])):
        parts, _ = polygons_of(shapes[index : index + 1])
        shapes[index] = shapely.union_all(parts) if len(parts) else shapely.Polygon()
    return shapes


def polygons_of(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The single polygons in these shapes, and the position of the shape that each came from."""
    parts, owner = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) > GeometryType.POLYGON).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owner = owner[within]
    keep = shapely.area(parts) > 0
    return parts[keep], owner[keep]
