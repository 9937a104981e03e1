"""A projection that suits the study, whatever CRS its cells are stored in."""

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from pypath_geo.geometry import geodesy
from pypath_geo.geometry.antimeridian import reprojected

_LONLAT = CRS.from_epsg(4326)
_WORLD = CRS.from_epsg(8857)  # Equal Earth
_WIDEST = np.cos(np.radians(80))  # from the centre; beyond this a view of one hemisphere will not do


def fitting_crs(shapes: GeoSeries) -> CRS:
    """An equal-area CRS in metres: centred on the shapes with north up, or of the whole world."""
    some = shapes.to_numpy()[:: max(1, len(shapes) // 2000)]
    corners = shapely.get_coordinates(_with_short_edges(some, shapes))
    vectors = geodesy.to_sphere(geodesy.lonlat(corners, shapes.crs))
    middle = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
    if (vectors @ middle).min() <= _WIDEST * np.linalg.norm(middle):
        return _WORLD
    longitude, latitude = geodesy.from_sphere(middle[None])[0]
    return CRS.from_dict(
        {"proj": "laea", "lon_0": round(longitude, 2), "lat_0": round(latitude, 2), "datum": "WGS84"}
    )


def projected(shapes: GeoSeries, crs: CRS) -> np.ndarray:
    """The shapes in another CRS, long edges keeping their course."""
    if shapes.crs == crs or shapes.empty:
        return shapes.to_numpy()
    if crs == _WORLD:
        shapes = GeoSeries(reprojected(shapes.to_numpy(), shapes.crs, _LONLAT), crs=_LONLAT)
    # In two steps: the search for a datum shift is slow, and is then made once for all projections.
    first, second = geodesy.transformer(shapes.crs, _LONLAT), geodesy.transformer(_LONLAT, crs)
    moved = _with_short_edges(shapes.to_numpy(), shapes)
    return shapely.transform(moved, lambda x, y: second.transform(*first.transform(x, y)), interleaved=False)


def _with_short_edges(shapes: np.ndarray, whole: GeoSeries) -> np.ndarray:
    west, south, east, north = whole.total_bounds
    degree = 111_000 / geodesy.unit_m(whole.crs)
    return shapely.segmentize(shapes, min(max(east - west, north - south) / 100, degree / 4))
