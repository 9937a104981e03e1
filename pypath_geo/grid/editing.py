"""Changing a grid's cells: subtracting land, cutting along features, merging and dropping."""

from collections import Counter

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.geodesy import unit_m
from pypath_geo.geometry.shapes import polygons_of
from pypath_geo.geometry.vectors import Source, read_features, source_name
from pypath_geo.grid.cells import Tables, tables_of
from pypath_geo.grid.generators.area import land_near
from pypath_geo.grid.pieces import clipped, merged, sliced, with_islands
from pypath_geo.grid.summary import piece_of_each_cell

_HAIRLINE_M = 10.0


def without_land(grid: Tables, land: Source) -> Tables:
    cells = grid.cells.geometry.to_numpy()
    ground = land_near(land, grid.cells.geometry)
    shapely.prepare(ground)
    touched = shapely.intersects(ground, cells)
    if not touched.any():
        warn(f"{source_name(land)} touches no cell, so nothing was subtracted. Check its CRS and its place.")
        return grid
    extent = shapely.box(*grid.cells.total_bounds)
    pieces, owner = clipped(cells[touched], extent.buffer(extent.length / 100, join_style="mitre") - ground)
    pieces = np.concatenate([pieces, cells[~touched]])
    owner = np.concatenate([np.flatnonzero(touched)[owner], np.flatnonzero(~touched)])
    if not len(pieces):
        raise InputError(f"{source_name(land)} covers every cell. Check that it holds land, not sea.")
    pieces, owner = with_islands(pieces[np.argsort(owner, kind="stable")], np.sort(owner), cells)
    least = _least_area(cells)[owner]
    shapes, kept = merged(pieces, shapely.area(pieces), least, grid.cells.crs, within=_within(grid, owner))
    per_cell = np.bincount(owner, minlength=len(cells))
    counts = {
        "cells on land left out": (per_cell == 0).sum(),
        "cells split by land": (per_cell > 1).sum(),
        "slivers merged": len(pieces) - len(kept),
    }
    return _rebuilt(grid, shapes, owner[kept], counts)


def cut_along(grid: Tables, features: Source) -> Tables:
    name, crs = source_name(features), grid.cells.crs
    shapes = reprojected_near(read_features(features).geometry, grid.cells.geometry)
    parts = shapely.get_parts(shapes)
    lines = [*shapely.get_rings(polygons_of(shapes)[0]), *parts[shapely.get_dimensions(parts) == 1]]
    if not lines:
        raise InputError(f"{name} has no polygons or lines to cut along. Choose another layer.")
    strokes = shapely.STRtree(shapely.get_segments(lines))
    cells = grid.cells.geometry.to_numpy()
    if not strokes.query(cells, "intersects").size:
        warn(f"No edge of {name} touches a cell, so nothing was cut. Check its CRS and its place.")
        return grid
    pieces, owner = with_islands(*sliced(cells, strokes), cells, strokes)
    least = _least_area(cells)[owner]
    shapes, kept = merged(pieces, shapely.area(pieces), least, crs, strokes, _within(grid, owner))
    # An edge meant to follow a border or the coast leaves hairlines, which may go to either side.
    hairline = np.minimum(shapely.length(shapes) / 2 * _HAIRLINE_M / unit_m(crs), least[kept])
    shapes, still = merged(shapes, shapely.area(shapes), hairline, crs, within=_within(grid, owner[kept]))
    counts = {"cells cut": (np.bincount(owner) > 1).sum(), "slivers merged": len(pieces) - len(still)}
    return _rebuilt(grid, shapes, owner[kept][still], counts)


def without_slivers(grid: Tables, min_km2: float) -> Tables:
    if not 0 <= min_km2 < np.inf:
        raise InputError(f"The least area of a cell must be 0 or more km², not {min_km2}.")
    cells, area = grid.cells.geometry.to_numpy(), grid.cells["area_km2"].to_numpy()
    shapes, kept = merged(cells, area, np.full(len(cells), min_km2), grid.cells.crs)
    return _rebuilt(grid, shapes, kept, {"slivers merged": len(cells) - len(kept)})


def largest_piece(grid: Tables) -> Tables:
    kept = np.flatnonzero(piece_of_each_cell(grid.cells, grid.borders) == 0)
    shapes = grid.cells.geometry.to_numpy()[kept]
    return _rebuilt(grid, shapes, kept, {"cut-off cells left out": len(grid.cells) - len(kept)})


def _least_area(cells: np.ndarray) -> np.ndarray:
    """Below this a piece of each cell is a sliver."""
    area = shapely.area(cells)
    return 0.1 * np.minimum(area, np.quantile(area, 0.1))


def _within(grid: Tables, owner: np.ndarray) -> np.ndarray | None:
    """What a sliver may not leave: a user's cell, such as a stratum, must keep its area."""
    return None if grid.generated else owner


def _rebuilt(grid: Tables, shapes: np.ndarray, parent: np.ndarray, counts: dict[str, int]) -> Tables:
    """New cells, each with the columns of its parent."""
    columns = grid.cells.drop(columns=["cell", "area_km2", "geometry"]).iloc[parent].reset_index(drop=True)
    cells = GeoDataFrame(columns, geometry=shapes, crs=grid.cells.crs)
    return tables_of(cells, grid.repairs + Counter(counts), "the grid")._replace(generated=grid.generated)
