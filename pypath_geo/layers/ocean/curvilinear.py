"""The faces of a grid of rows and columns, which may be bent, rotated and staggered."""

import re

import numpy as np
import xarray as xr
from geopandas import GeoSeries
from scipy import sparse

from pypath_geo.errors import InputError
from pypath_geo.geometry import geodesy
from pypath_geo.geometry.crs import settled_crs
from pypath_geo.layers.ocean.datasets import numbers
from pypath_geo.layers.ocean.faces import LONLAT, Faces, declared_crs, near, polygons, staggered
from pypath_geo.numerics.arrays import Floats

_NAMES = {
    "longitude": re.compile(r"(nav_|geo)?lon(gitude|_\w+)?$|glam[tuv]$", re.IGNORECASE),
    "latitude": re.compile(r"(nav_|geo)?lat(itude|_\w+)?$|gphi[tuv]$", re.IGNORECASE),
}
_METRES = {"km": 1000, "kilometer": 1000, "kilometers": 1000, "100 km": 1e5, "100km": 1e5}


def coordinates(dataset: xr.Dataset, kind: str) -> list[xr.DataArray]:
    """All the file's longitudes, or latitudes."""
    marked = dataset.cf.coordinates.get(kind, []) + dataset.cf.standard_names.get(kind, [])
    units = re.compile(f"degrees?_?{'e' if kind == 'longitude' else 'n'}", re.IGNORECASE)
    return [
        dataset[key]
        for key, each in dataset.variables.items()
        if key in marked or _NAMES[kind].match(str(key)) or units.match(str(each.attrs.get("units")))
    ]


def lonlat_maps(dataset: xr.Dataset, variable: xr.DataArray) -> list[xr.DataArray] | None:
    """Longitude and latitude as maps at the variable's own points, or else at those that it lies between."""
    stated, found = str(variable.attrs.get("coordinates", "")).split(), []
    for kind in _NAMES:
        maps = [each for each in coordinates(dataset, kind) if each.ndim == 2]
        own = [each for each in maps if set(each.dims) <= set(variable.dims) and min(each.shape) > 1]
        beside = [each for each in maps if variable.ndim > 1 and str(each.name).endswith("_rho")]
        beside = [each for each in beside if set(np.subtract(each.shape, variable.shape[-2:])) <= {0, 1}]
        found += sorted(own, key=lambda each: each.name not in stated)[:1] or beside[:1]
    return found if len(found) == 2 else None


def map_axes(dataset: xr.Dataset, variable: xr.DataArray) -> tuple[list[xr.DataArray], bool] | None:
    """The x and y of a rectangular grid, and whether they are longitude and latitude."""
    in_degrees = [coordinates(dataset, kind) for kind in _NAMES]
    projected = [
        [dataset[dim] for dim in variable.dims if dim in dataset.variables and _is_axis(dataset[dim], axis)]
        for axis in "xy"
    ]
    for candidates in in_degrees, projected:
        axes = [
            each
            for own in candidates
            for each in [a for a in own if a.ndim == 1 and a.dims[0] in variable.dims][:1]
        ]
        if len(axes) == 2 and axes[0].dims != axes[1].dims:
            return axes, candidates is in_degrees
    return None


def _is_axis(array: xr.DataArray, axis: str) -> bool:
    names = str(array.name).lower(), str(array.attrs.get("axis")).lower()
    return axis in names or array.attrs.get("standard_name") == f"projection_{axis}_coordinate"


def projected_centres(dataset: xr.Dataset, variable: xr.DataArray, crs: object, name: str) -> Floats | None:
    """[row, column, (longitude, latitude)] by its x, its y and their CRS. None if it lacks any of them."""
    found, declared = map_axes(dataset, variable), declared_crs(dataset, variable)
    if found is None or (declared is None and crs is None and not found[1]):
        return None
    x, y = (numbers(each) * _METRES.get(str(each.attrs.get("units")).lower(), 1) for each in found[0])
    own = (
        LONLAT
        if found[1]
        else settled_crs(declared, crs, np.array([x.min(), y.min(), x.max(), y.max()]), name)
    )
    points = np.stack(np.meshgrid(x, y), axis=-1)
    return points if found[1] else geodesy.lonlat(points.reshape(-1, 2), own).reshape(points.shape)


def grid_faces(
    dataset: xr.Dataset, variable: xr.DataArray, cells: GeoSeries | None, crs: object, name: str
) -> Faces:
    """Of a grid of rows and columns, as far as it lies near the cells."""
    maps, axes = lonlat_maps(dataset, variable), map_axes(dataset, variable)
    dims = [str(dim) for dim in variable.dims[-2:]]
    if maps:
        if set(maps[0].dims) <= set(variable.dims):
            dims = [str(dim) for dim in variable.dims if dim in maps[0].dims]
            maps = [each.transpose(*dims) for each in maps]
        centres = np.stack([numbers(each) for each in maps], axis=-1)
        if centres.shape[:2] != (shape := [variable.sizes[dim] for dim in dims]):
            vectors = np.moveaxis(_on_sphere(centres), -1, 0)
            centres = _as_lonlat(np.moveaxis(np.asarray(staggered(vectors, shape)), 0, -1))
    elif axes and (found := projected_centres(dataset, variable, crs, name)) is not None:
        centres, dims = found, [str(each.dims[0]) for each in reversed(axes[0])]
    else:
        raise InputError(
            f'{name} does not say where "{variable.name}" lies. Name the model\'s grid file with '
            '"grid_file", or for axes of x and y their "crs".'
        )
    # A model leaves out the blocks that are all land, and writes 0 or -1 for their coordinates.
    unplaced = (centres[..., 0] == centres[..., 1]) & np.isin(centres[..., 0], (0, -1))
    centres[unplaced & (maps is not None and unplaced.sum() > 2)] = np.nan
    wanted = near(centres.reshape(-1, 2), cells).reshape(centres.shape[:2])
    rows, columns = (np.flatnonzero(wanted.any(axis=axis)) for axis in (1, 0))
    if min(wanted.shape) < 2 or not rows.size:
        raise InputError(f'{name} has no grid of positions for "{variable.name}".')
    window = [slice(max(0, each[0] - 2), each[-1] + 3) for each in (rows, columns)]
    centres, is_plain = centres[*window], not maps and bool(axes and axes[1])
    corners = _stored_corners(dataset, maps, dict(zip(dims, window, strict=True)))
    corners = _corners(centres, is_plain) if corners is None else corners
    directions = None if is_plain else _directions(centres)
    for number, axis in enumerate(axes[0] if axes and directions is not None else ()):
        directions[number] *= np.sign(np.diff(numbers(axis)[:2]))  # type: ignore[index]
    row, column = np.indices(centres.shape[:2]).reshape(2, -1)
    labels = {"row": row + window[0].start + 1, "col": column + window[1].start + 1}
    shapes, own = polygons(corners, LONLAT), sparse.eye_array(len(row), format="csr")
    return Faces(dict(zip(dims, window, strict=True)), shapes, own, directions, labels)


def _stored_corners(
    dataset: xr.Dataset, maps: list[xr.DataArray] | None, window: dict[str, slice]
) -> Floats | None:
    bounds = [dataset[key] for each in maps or [] if (key := each.attrs.get("bounds")) in dataset]
    if len(bounds) < 2 or not all(set(window) < set(each.dims) for each in bounds):
        return None
    corners = np.stack([numbers(each.isel(window).transpose(*window, ...)) for each in bounds], axis=-1)
    return corners.reshape(-1, *corners.shape[2:])


def _corners(centres: Floats, is_plain: bool) -> Floats:
    """[face, corner, (longitude, latitude)], each amid four centres."""
    points = (
        np.dstack([np.unwrap(centres[..., 0], period=360), centres[..., 1]])
        if is_plain
        else _on_sphere(centres)
    )
    padded = np.pad(points, [(1, 1), (1, 1), (0, 0)], "reflect", reflect_type="odd")
    amid = (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4
    amid = amid if is_plain else _as_lonlat(amid)
    return np.stack([amid[:-1, :-1], amid[:-1, 1:], amid[1:, 1:], amid[1:, :-1]], axis=2).reshape(-1, 4, 2)


def _directions(centres: Floats) -> Floats:
    """In which its columns and its rows count up."""
    lon, lat = np.radians(np.moveaxis(centres, -1, 0))
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    steps = (np.gradient(_on_sphere(centres), axis=axis) for axis in (1, 0))
    parts = np.array([[(step * way).sum(axis=-1).ravel() for way in (east, north)] for step in steps])
    return np.asarray(parts / np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-300))


def _on_sphere(centres: Floats) -> Floats:
    return geodesy.to_sphere(centres.reshape(-1, 2)).reshape(*centres.shape[:-1], 3)


def _as_lonlat(vectors: Floats) -> Floats:
    return geodesy.from_sphere(vectors.reshape(-1, 3)).reshape(*vectors.shape[:-1], 2)
