"""A result as an xarray dataset, on a mesh that xugrid understands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray
import xugrid

from pypath_geo.display.exports.ugrid import mesh_of
from pypath_geo.results.reader import held_open, meaning_of, names_of, values_of
from pypath_geo.results.result import Result


def to_xarray(result: Result, variables: Sequence[str]) -> Any:
    mesh = None if result.cells is None else mesh_of(result.cells)
    arrays = {}
    with held_open([result]):
        for variable in variables:
            names, meaning = names_of(result, variable), meaning_of(result, variable)
            values = np.array([values_of(result, variable, [frame]) for frame in result.frames.index])
            arrays[variable] = xarray.DataArray(
                values[..., 0] if mesh is None else values[..., mesh.cell],
                coords={"time": result.frames["start_date"].to_numpy(), meaning.per: names},
                dims=["time", meaning.per, *(["mesh2d_nFaces"] if mesh else [])],
                attrs={"long_name": meaning.title, "units": meaning.units},
            )
    # Not every variable has every group.
    aligned = xarray.align(*arrays.values(), join="outer")
    dataset = xarray.Dataset(dict(zip(arrays, aligned, strict=True)), attrs={"title": result.name})
    if mesh is None or result.cells is None:
        return dataset
    grid = xugrid.Ugrid2d(*mesh.nodes.T, -1, mesh.corners)
    grid.set_crs(result.cells.crs)
    coordinates = {"cell": (grid.face_dimension, mesh.cell), "area_km2": (grid.face_dimension, mesh.area_km2)}
    return xugrid.UgridDataset(dataset.assign_coords(coordinates), grid)
