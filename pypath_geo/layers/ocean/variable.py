"""One variable of an ocean model: whether it needs this reader, its faces, and its land."""

import re
from pathlib import Path

import numpy as np
import xarray as xr
from geopandas import GeoDataFrame, GeoSeries

from pypath_geo.errors import InputError
from pypath_geo.geometry import geodesy
from pypath_geo.layers.ocean.curvilinear import grid_faces, lonlat_maps, map_axes, projected_centres
from pypath_geo.layers.ocean.datasets import chosen_variable, numbers, opened
from pypath_geo.layers.ocean.faces import Faces, at_points
from pypath_geo.layers.ocean.meshes import is_mesh, mesh_faces
from pypath_geo.layers.rasters.conditions import value_conditions

_WET = re.compile(r"mask_(rho|u|v|psi)$|[tuv]mask(util)?$")
_ROMS_DIMENSION = re.compile(r"(xi|eta)_(rho|u|v|psi)$")
# Velocities along a grid's x and y, by their standard names, and by their names in ROMS and NEMO.
_ALONG = (
    re.compile(r"(^|_)x_.*velocity|^u(bar|o|os|oce)?$|^vozocrtx$|^ssu$"),
    re.compile(r"(^|_)y_.*velocity|^v(bar|o|os|oce)?$|^vomecrty$|^ssv$"),
)
_MOST_MISPLACED = 0.1  # of a cell's width


def is_ocean_model(path: str | Path, variable: str | None, crs: object = None) -> bool:
    """Whether a NetCDF variable is more than a raster, which GDAL reads faster."""
    try:
        with opened(path) as dataset:
            if is_mesh(dataset) or any(_ROMS_DIMENSION.match(str(dim)) for dim in dataset.dims):
                return True
            array = _with_map(dataset) if variable is None else chosen_variable(dataset, variable, str(path))
            maps, axes = lonlat_maps(dataset, array), map_axes(dataset, array)
            if axes and axes[1]:
                return False
            if axes and (axis_of(array) is not None or not maps or crs is not None):
                return axis_of(array) is not None
            return bool(maps) and not _is_placed_by_its_crs(dataset, array, maps or [], str(path))
    except InputError:
        return False  # the raster reader says what is wrong


def _with_map(dataset: xr.Dataset) -> xr.DataArray:
    """The variable that has most values."""
    arrays = [
        each for key, each in dataset.data_vars.items() if not re.search("bnds|bounds|vertices", str(key))
    ]
    return max(
        reversed(arrays), key=lambda each: (each.size, "coordinates" in each.attrs), default=xr.DataArray()
    )


def _is_placed_by_its_crs(
    dataset: xr.Dataset, array: xr.DataArray, maps: list[xr.DataArray], name: str
) -> bool:
    """GDAL goes by the CF attributes alone, which often leave out the size of the model's Earth."""
    corner = {dim: slice(2) for dim in maps[0].dims}
    small = dataset.isel(corner).copy()
    for each in small.variables.values():
        each.attrs = {key: value for key, value in each.attrs.items() if not key.startswith("proj4")}
    projected = projected_centres(small, small[array.name], None, name)
    if projected is None:
        return False
    stated, projected = (
        np.transpose([numbers(each.isel(corner)).ravel() for each in maps]),
        projected.reshape(-1, 2),
    )
    width = geodesy.distance_km(stated[:1], stated[1:2])
    return bool((geodesy.distance_km(stated, projected) < _MOST_MISPLACED * width).all())


def axis_of(array: xr.DataArray) -> int | None:
    """0 or 1 for a velocity along the grid's own x or y."""
    standard = str(array.attrs.get("standard_name", "")).lower()
    if re.search("eastward|northward", f"{standard} {array.attrs.get('long_name', '')}".lower()):
        return None
    found = (
        axis for name in (standard, str(array.name).lower()) for axis in (0, 1) if _ALONG[axis].search(name)
    )
    return next(found, None)


def faces_of(
    dataset: xr.Dataset, array: xr.DataArray, cells: GeoSeries | None, crs: object, name: str
) -> Faces:
    return (mesh_faces if is_mesh(dataset) else grid_faces)(dataset, array, cells, crs, name)


def wet_points(dataset: xr.Dataset, array: xr.DataArray, faces: Faces) -> np.ndarray | None:
    """By the land mask, if the file has one. Some models write 0 on land, and not their code for no data."""
    masks = []
    for key, each in dataset.variables.items():
        kind = each.attrs.get("standard_name")
        if key != array.name and (_WET.match(str(key)) or kind in ("sea_binary_mask", "land_binary_mask")):
            values = at_points(dataset[key], array, faces)
            if values is not None:
                top = values.reshape(-1, values.shape[-1])[0]
                masks.append(
                    (
                        not set(faces.window) <= set(each.dims),
                        top < 0.25 if kind == "land_binary_mask" else top > 0.75,
                    )
                )
    return min(masks, key=lambda mask: mask[0])[1] if masks else None


def ocean_cells(path: str | Path, variable: str | None, crs: object, where: str | None) -> GeoDataFrame:
    """The model's own wet cells, with their `row` and `col` or their `face`, and their `depth` if it has one.

    With a `variable`, they are those in whose first map it has a value that meets `where`.
    """
    name = str(path)
    with opened(path) as dataset:
        array = None if variable is None and not where else chosen_variable(dataset, variable, name)
        if array is None and not is_mesh(dataset):
            array = (
                dataset["mask_rho"]
                if "mask_rho" in dataset.variables
                else dataset.get("h", _with_map(dataset))
            )
        faces = (mesh_faces if is_mesh(dataset) else grid_faces)(dataset, array, None, crs, name)  # type: ignore[arg-type]
        cells, like = (
            GeoDataFrame(faces.labels, geometry=faces.shapes),
            xr.DataArray() if array is None else array,
        )
        wet = ~faces.shapes.is_empty.to_numpy()
        if array is not None:
            first = array.isel({dim: 0 for dim in array.dims if dim not in faces.window})
            values = faces.of_points @ np.asarray(at_points(first, like, faces))
            mask = values > 0 if _WET.match(str(array.name)) else wet_points(dataset, array, faces)
            wet &= np.isfinite(values) & (True if mask is None or len(mask) != len(wet) else mask)
            for condition in value_conditions(where, name):
                wet &= condition.holds(values)
        depth = at_points(dataset["h"], like, faces) if "h" in dataset.variables else None
        if depth is not None and depth.ndim == 1:
            cells["depth"] = faces.of_points @ depth
    if not wet.any():
        raise InputError(f"{name} has no wet cell. Check `variable` and `where`.")
    return cells[wet].reset_index(drop=True)
