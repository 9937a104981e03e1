"""Where a variable's values lie on the map: the polygons of a curvilinear grid or of a mesh."""

from dataclasses import dataclass, field

import numpy as np
import shapely
import xarray as xr
from geopandas import GeoSeries
from pyproj import CRS
from pyproj.exceptions import CRSError
from scipy import sparse

from pypath_geo.geometry import geodesy
from pypath_geo.geometry.shapes import made_valid
from pypath_geo.layers.ocean.datasets import numbers
from pypath_geo.numerics.arrays import Floats, Ints

LONLAT = CRS.from_epsg(4326)


@dataclass(frozen=True)
class Faces:
    """Points are a variable's values within `window`, in reading order. Each face is the mean of some."""

    window: dict[str, slice]  # by the variable's dimensions on the map
    shapes: GeoSeries
    of_points: sparse.csr_array  # [face, point]
    # [x or y, east or north, point]: which way the grid's own axes lead, unless that is east and north.
    axes: Floats | None
    labels: dict[str, Ints] = field(default_factory=dict)  # of each face, counted from 1
    nodes: Ints | None = None  # of a mesh: [face of the whole, corner], and then -1


def at_points(array: xr.DataArray, like: xr.DataArray, faces: Faces) -> Floats | None:
    """Another variable at the points of `like`, as [..., point]. None if it lies elsewhere.

    Velocities lie between the points that have the depth and the land mask.
    """
    dims, count = list(faces.window), len(faces.window)
    if array.ndim < count:
        return None
    if set(dims) <= set(array.dims):
        values = numbers(array.isel(faces.window).transpose(..., *dims))
    elif count == 2 and (moved := staggered(numbers(array), [like.sizes[dim] for dim in dims])) is not None:
        values = moved[..., faces.window[dims[0]], faces.window[dims[1]]]
    elif faces.nodes is not None and array.shape[-1] == faces.nodes.max() + 1:
        nodes = faces.nodes[faces.window[dims[0]]]
        values = np.nanmean(np.where(nodes >= 0, numbers(array)[..., nodes], np.nan), axis=-1)
    else:
        return None
    return values.reshape(*values.shape[:-count], -1)


def staggered(values: Floats, shape: list[int]) -> Floats | None:
    """The means of neighbours, along whichever of the last two axes is one longer than wanted."""
    longer = np.subtract(values.shape[-2:], shape)
    if not set(longer) <= {0, 1}:
        return None
    values = (values[..., 1:, :] + values[..., :-1, :]) / 2 if longer[0] else values
    return (values[..., 1:] + values[..., :-1]) / 2 if longer[1] else values


def near(centres: Floats, cells: GeoSeries | None) -> np.ndarray:
    """Which of these longitudes and latitudes may be those of faces that reach the cells."""
    known = np.isfinite(centres).all(axis=1) & (abs(centres[:, 1]) <= 90)
    if cells is None:
        return np.asarray(known)
    outline = shapely.get_coordinates(
        shapely.segmentize(shapely.envelope(cells.to_numpy()), np.ptp(cells.total_bounds[::2]) / 20)
    )
    corners = geodesy.to_sphere(geodesy.lonlat(outline, cells.crs))
    middle = corners.mean(axis=0) / max(float(np.linalg.norm(corners.mean(axis=0))), 1e-9)
    angles = np.full(len(centres), np.inf)
    for rows in np.array_split(np.flatnonzero(known), 1 + len(centres) // 1_000_000):
        angles[rows] = np.arccos(np.clip(geodesy.to_sphere(centres[rows]) @ middle, -1, 1))
    radius = np.arccos(np.clip(corners @ middle, -1, 1)).max()
    return np.asarray(known & (angles <= max(1.05 * radius, angles.min())))


def polygons(corners: Floats, crs: CRS) -> GeoSeries:
    """From [face, corner, (x, y)]. One with an unknown corner, or round a pole, is empty."""
    sound = np.isfinite(corners).all(axis=(1, 2))
    if crs.is_geographic:
        first = corners[:, :1, 0]
        corners = np.dstack(
            [corners[..., 0] - 360 * np.round((corners[..., 0] - first) / 360), corners[..., 1].clip(-90, 90)]
        )
        sound &= np.ptp(corners[..., 0], axis=1) < 180
    shapes = np.full(len(corners), shapely.Polygon())
    shapes[sound] = made_valid(shapely.polygons(corners[sound]))
    return GeoSeries(shapes, crs=crs)


def declared_crs(dataset: xr.Dataset, variable: xr.DataArray) -> CRS | None:
    """That of its grid mapping. A PROJ string comes first, as it alone may give the size of the Earth."""
    mappings = [
        each for each in dataset.variables.values() if {"grid_mapping_name", "epsg"} & set(each.attrs)
    ]
    own = variable.attrs.get("grid_mapping")
    for attributes in [dataset[own].attrs] if own in dataset else [each.attrs for each in mappings[:1]]:
        texts = [attributes.get(key) for key in ("crs_wkt", "spatial_ref", "epsg", "proj4_string", "proj4")]
        for make, given in [
            *((CRS.from_user_input, text) for text in texts if text),
            (CRS.from_cf, attributes),
        ]:
            try:
                return make(int(given) if isinstance(given, np.integer) else given)  # type: ignore[operator]
            except (CRSError, KeyError, TypeError):
                continue
    return None
