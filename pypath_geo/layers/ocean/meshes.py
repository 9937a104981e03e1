"""The faces of an unstructured mesh, by the UGRID conventions or as FVCOM writes it."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from geopandas import GeoSeries
from pyproj import CRS
from scipy import sparse

from pypath_geo.errors import InputError
from pypath_geo.geometry import geodesy
from pypath_geo.geometry.crs import settled_crs
from pypath_geo.layers.ocean.datasets import numbers
from pypath_geo.layers.ocean.faces import LONLAT, Faces, declared_crs, near, polygons
from pypath_geo.numerics.arrays import Floats, Ints


class _Mesh(NamedTuple):
    points: Floats  # [node, (x, y)]
    nodes: Ints  # [face, corner], and then -1
    face_dimension: str
    node_dimension: str
    in_degrees: bool


def is_mesh(dataset: xr.Dataset) -> bool:
    return _is_fvcom(dataset) or bool(_topologies(dataset))


def _is_fvcom(dataset: xr.Dataset) -> bool:
    return "nv" in dataset.variables and dataset["nv"].ndim == 2 and 3 in dataset["nv"].shape


def _topologies(dataset: xr.Dataset) -> list[str]:
    return [
        str(key)
        for key, each in dataset.variables.items()
        if each.attrs.get("cf_role") == "mesh_topology" and "face_node_connectivity" in each.attrs
    ]


def mesh_faces(
    dataset: xr.Dataset, variable: xr.DataArray | None, cells: GeoSeries | None, crs: object, name: str
) -> Faces:
    """As far as it lies near the cells. A face takes the mean of its nodes' values."""
    own = xr.DataArray() if variable is None else variable
    mesh = _fvcom(dataset) if _is_fvcom(dataset) else _ugrid(dataset, own)
    on_nodes = mesh.node_dimension in own.dims
    if variable is not None and not on_nodes and mesh.face_dimension not in own.dims:
        raise InputError(
            f'In {name}, "{own.name}" is on neither the faces nor the nodes. Choose one that is.'
        )
    declared = LONLAT if mesh.in_degrees else declared_crs(dataset, own)
    placed = settled_crs(declared, crs, np.r_[mesh.points.min(axis=0), mesh.points.max(axis=0)], name)
    lonlat, nodes = (
        geodesy.lonlat(mesh.points, placed),
        np.where(mesh.nodes < 0, mesh.nodes[:, :1], mesh.nodes),
    )
    touched = near(lonlat, cells)
    touched[nodes[touched[nodes].any(axis=1)]] = True  # a large face may have no node near
    chosen = np.flatnonzero(touched[nodes].any(axis=1))
    points = mesh.nodes[chosen] if on_nodes else chosen[:, None]
    face, corner = np.nonzero(points >= 0)
    point = points[face, corner]
    window = slice(int(point.min()), int(point.max()) + 1)
    of_points = sparse.csr_array((1 / np.bincount(face)[face], (face, point - window.start)))
    places = mesh.points[window] if on_nodes else mesh.points[nodes[window]].mean(axis=1)
    return Faces(
        {mesh.node_dimension if on_nodes else mesh.face_dimension: window},
        polygons(mesh.points[nodes[chosen]], placed),
        of_points,
        None if placed.is_geographic else _directions(places, placed),
        {"face": chosen + 1},
        mesh.nodes,
    )


def _ugrid(dataset: xr.Dataset, variable: xr.DataArray) -> _Mesh:
    import xugrid

    names = _topologies(dataset)
    topology = variable.attrs.get("mesh")
    decoded = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    grid = xugrid.Ugrid2d.from_dataset(decoded, topology if topology in names else names[0])
    x = dataset[dataset[grid.name].attrs["node_coordinates"].split()[0]]
    in_degrees = x.attrs.get("standard_name") == "longitude" or str(x.attrs.get("units")).startswith("degree")
    nodes = np.asarray(grid.face_node_connectivity, np.int64)
    return _Mesh(grid.node_coordinates, nodes, grid.face_dimension, grid.node_dimension, in_degrees)


def _fvcom(dataset: xr.Dataset) -> _Mesh:
    """A model that ran in metres may hold only zeros for longitude and latitude."""
    corners = dataset["nv"].T if dataset["nv"].shape[0] == 3 else dataset["nv"]
    in_degrees = "lon" in dataset.variables and bool(np.ptp(numbers(dataset["lon"])) > 0)
    x, y = (dataset[key] for key in (("lon", "lat") if in_degrees else ("x", "y")))
    nodes = corners.to_numpy().astype(np.int64) - int(corners.attrs.get("start_index", 1))
    return _Mesh(np.c_[numbers(x), numbers(y)], nodes, str(corners.dims[0]), str(x.dims[0]), in_degrees)


def _directions(places: Floats, crs: CRS) -> Floats:
    """In which the projection's x and y lead."""
    here = geodesy.lonlat(places, crs)
    steps = np.array([geodesy.lonlat(places + step, crs) - here for step in np.eye(2)]).swapaxes(1, 2)
    steps[:, 0] = ((steps[:, 0] + 180) % 360 - 180) * np.cos(np.radians(here[:, 1]))
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))
