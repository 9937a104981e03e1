"""Which cells are neighbours, how long their border is, and how far apart they lie."""

import numpy as np
import pandas as pd
from geopandas import GeoSeries
from scipy.sparse import coo_array

from pypath_geo.geometry.geodesy import Measures, distance_km
from pypath_geo.grid.segments import OUTSIDE, lengths_and_normals, segments_of

_SHORTEST_KM = 1e-6  # anything shorter is a corner, blurred by rounding


def borders_of(geometries: GeoSeries, measures: Measures) -> pd.DataFrame:
    """The table of a < b, length_km and distance_km for a coverage."""
    count = len(geometries)
    segments = segments_of(geometries.to_numpy(), geometries.crs)
    length = lengths_and_normals(segments, geometries.crs)[:, 0]
    inner = segments.right != OUTSIDE
    left, right = segments.left[inner], segments.right[inner]
    perimeter = np.bincount(segments.left, length, count) + np.bincount(right, length[inner], count)

    pairs = coo_array((length[inner], (np.minimum(left, right), np.maximum(left, right))), (count, count))
    pairs = pairs.tocsr().tocoo()
    real = pairs.data > _SHORTEST_KM
    a, b = pairs.row[real].astype(np.int64), pairs.col[real].astype(np.int64)
    # A ring and the cell inside it share a centroid. Area over perimeter is how deep a cell's water lies
    # behind its edge: convex cells are always further apart than that, so it only lifts such pairs.
    depth = measures.area_km2 / np.maximum(perimeter, _SHORTEST_KM)
    distance = np.maximum(distance_km(measures.centres[a], measures.centres[b]), depth[a] + depth[b])
    return pd.DataFrame({"a": a, "b": b, "length_km": pairs.data[real], "distance_km": distance})
