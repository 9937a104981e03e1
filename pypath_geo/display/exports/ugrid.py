"""NetCDF by the CF and UGRID conventions, as xugrid and QGIS's mesh layers read it."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries

from pypath_geo import __version__
from pypath_geo.display.exports.selection import Selection, plain_names
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.shapes import polygons_of
from pypath_geo.layers.netcdf_files import new_netcdf
from pypath_geo.results.reader import meaning_of, require_cells

_MOST_CORNERS = 32  # every face is stored as wide as the widest
_ON_FACES = {"mesh": "mesh2d", "location": "face", "grid_mapping": "crs"}
_UDUNITS = {"years": "year", "cm": "cm", "kg": "kg", "%": "percent"}


def write_ugrid(selection: Selection, path: Path) -> None:
    """A variable on (time, face) for each variable and group. `cell` says which cell a face is part of."""
    result, times = selection.result, selection.times(every_frame=True)
    cells = require_cells(result)
    names = {variable: selection.columns(variable).index for variable in selection.variables()}
    pairs = [(variable, name) for variable in names for name in names[variable]]
    keys = plain_names([f"{variable}_{name}" for variable, name in pairs], 100, ["area_km2", "time_bounds"])
    # QGIS reads text that is not ASCII only in the classic layout.
    with new_netcdf(path, "NETCDF4_CLASSIC") as file:
        file.setncatts(
            {"Conventions": "CF-1.8 UGRID-1.0", "title": result.name, "source": f"pypath-geo {__version__}"}
        )
        cell = _add_mesh(file, cells)
        _add_times(file, np.array([selection.dates(frames) for frames in times], "datetime64[D]"))
        stored = {}
        for (variable, name), key in zip(pairs, keys, strict=True):
            meaning = meaning_of(result, variable, name)
            stored[variable, name] = data = file.createVariable(
                key, "f4", ("time", "face"), fill_value=np.nan, zlib=True, chunksizes=(1, len(cell))
            )
            data.setncatts(
                {**_ON_FACES, "long_name": f"{meaning.title}: {name}", "cell_methods": "time: mean"}
            )
            data.setncatts({"units": _udunits(meaning.units), "comment": meaning.units})
        for step, frames in enumerate(times):
            selection.progress(step / len(times), f"Exporting frame {step + 1}")
            for variable in names:
                for name, row in zip(names[variable], selection.values(variable, frames), strict=True):
                    stored[variable, name][step] = row[cell]


def _udunits(units: str) -> str:
    """CF's units do not say what is weighed or counted, and cannot hold a model's own unit."""
    density = re.fullmatch(r"(?:(t|kg|MJ|Gcal)(?: [a-z ]+)?|animals|value|jobs|amount)/km²(/year)?", units)
    if density is None:
        return _UDUNITS.get(units, "1")
    return f"{density[1] or ''} km-2{' year-1' if density[2] else ''}".strip()


def _faces(cells: GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Faces, and the cell of each. Mesh programs need them convex, so other cells are cut into triangles."""
    parts, cell = polygons_of(cells.geometry.to_numpy())
    convex = shapely.area(parts) >= (1 - 1e-9) * shapely.area(shapely.convex_hull(parts))
    whole = convex & (shapely.get_num_coordinates(parts) <= _MOST_CORNERS + 1)
    whole &= shapely.get_num_interior_rings(parts) == 0
    parts[~whole] = shapely.constrained_delaunay_triangles(parts[~whole])
    faces, part = polygons_of(parts)
    return shapely.orient_polygons(faces), cell[part]


class Mesh(NamedTuple):
    nodes: np.ndarray  # [node, (x, y)]
    corners: np.ndarray  # [face, corner]: nodes, and then -1
    cell: np.ndarray  # of each face
    area_km2: np.ndarray


def mesh_of(cells: GeoDataFrame) -> Mesh:
    faces, cell = _faces(cells)
    xy, face = shapely.get_coordinates(faces, return_index=True)
    corner = np.arange(len(face)) - np.searchsorted(face, face)
    kept = np.append(face[1:] == face[:-1], False)  # a ring's last point repeats its first
    nodes, node = np.unique(xy[kept], axis=0, return_inverse=True)
    corners = np.full((len(faces), corner.max()), -1)
    corners[face[kept], corner[kept]] = node.ravel()
    size = area_km2(GeoSeries(faces, crs=cells.crs))
    area = size / np.bincount(cell, size)[cell] * cells["area_km2"].to_numpy()[cell]
    return Mesh(nodes, corners, cell, area)


def _add_mesh(file: Any, cells: GeoDataFrame) -> np.ndarray:
    nodes, corners, cell, area = mesh_of(cells)
    for dimension, size in ("node", len(nodes)), ("face", len(cell)), ("corner", corners.shape[1]):
        file.createDimension(dimension, size)
    _add(file, "mesh2d", "i4", (), 0, cf_role="mesh_topology", topology_dimension=np.int32(2))
    file["mesh2d"].setncatts(
        {
            "node_coordinates": "mesh2d_node_x mesh2d_node_y",
            "face_node_connectivity": "mesh2d_face_nodes",
            "node_dimension": "node",
            "face_dimension": "face",
        }
    )
    crs = cells.crs
    code = {"epsg": np.int32(crs.to_epsg())} if crs.to_epsg() else {}
    _add(file, "crs", "i4", (), 0, **crs.to_cf(), wkt=crs.to_wkt(), **code)  # QGIS reads the last two
    axes = {axis["axis"].lower(): axis for axis in crs.cs_to_cf() if "axis" in axis}
    for column, axis in enumerate("xy"):
        _add(
            file,
            f"mesh2d_node_{axis}",
            "f8",
            ("node",),
            nodes[:, column],
            **axes.get(axis, {}),
            grid_mapping="crs",
        )
    connectivity = file.createVariable(
        "mesh2d_face_nodes", "i4", ("face", "corner"), fill_value=-1, zlib=True
    )
    connectivity.setncatts({"cf_role": "face_node_connectivity", "start_index": np.int32(0)})
    connectivity[:] = corners
    _add(file, "cell", "i4", ("face",), cell, **_ON_FACES, long_name="cell")
    _add(file, "area_km2", "f8", ("face",), area, **_ON_FACES, long_name="area", units="km2")
    return cell


def _add_times(file: Any, spans: np.ndarray) -> None:
    file.createDimension("time", len(spans))
    file.createDimension("bound", 2)
    clock = {"units": f"days since {spans[0, 0]} 00:00:00", "calendar": "proleptic_gregorian"}
    days = (spans - spans[0, 0]).astype(float)
    _add(file, "time", "f8", ("time",), days[:, 0], standard_name="time", bounds="time_bounds", **clock)
    _add(file, "time_bounds", "f8", ("time", "bound"), days)


def _add(
    file: Any, name: str, kind: str, dimensions: tuple[str, ...], values: Any, **attributes: Any
) -> None:
    variable = file.createVariable(name, kind, dimensions)
    variable.setncatts(attributes)
    variable[...] = values
