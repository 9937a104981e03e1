"""The generators: lay tiles on a plane, clip them to the water, and tidy the pieces."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.geometry.vectors import Source, read_features, source_name
from pypath_geo.grid.cells import Tables, check_count, tables_of
from pypath_geo.grid.generators.area import AreaOptions, read_area
from pypath_geo.grid.generators.lattices import HEXAGONS, Lattice, lattice_tiles
from pypath_geo.grid.generators.plane import Plane
from pypath_geo.grid.generators.refinement import Refinement
from pypath_geo.grid.generators.seeds import relaxed_points, voronoi_tiles
from pypath_geo.grid.pieces import clipped, largest_of_each, merged
from pypath_geo.progress import Progress

SLIVER = 0.25  # a piece below this share of its tile joins a neighbour


def on_lattice(
    lattice: Lattice, source: Source, km: float, options: AreaOptions, progress: Progress
) -> Tables:
    _check_km(km, "The distance between centres")
    area = read_area(source, options)
    cause = f"{lattice.name} of {km:g} km over {area.km2:,.0f} km²"
    check_count(area.km2 / lattice.tile_area / km / km, cause, "Choose a larger size; it is in km.")
    plane = Plane(area)
    check_count(plane.water.length / plane.km / km / 4, cause, "Choose a larger size; it is in km.")
    progress(0.2, "Laying out the cells")
    across = np.ptp(np.reshape(plane.water.bounds, (2, 2)), axis=0).max() / plane.km
    tiles = lattice_tiles(lattice, plane, min(km, 100 * across))
    return _finished(plane, tiles, lambda _, tile_area: SLIVER * tile_area, progress)


def from_count(source: Source, count: float, seed: int, options: AreaOptions, progress: Progress) -> Tables:
    if not (count >= 1 and float(count).is_integer()):
        raise InputError(f"The number of Voronoi cells must be a whole number, 1 or more, not {count:g}.")
    check_count(count, "That number", "Ask for fewer.")
    plane = Plane(read_area(source, options))
    spacing = np.sqrt(plane.water.area / count / HEXAGONS.tile_area)
    points = relaxed_points(plane, lambda xy: np.full(len(xy), spacing), spacing, int(count), seed, progress)
    # Every piece but a tile's largest joins a neighbour, which keeps the count.
    return _finished(plane, voronoi_tiles(points, plane), lambda largest, _: largest, progress)


def from_points(source: Source, points: Source, options: AreaOptions, progress: Progress) -> Tables:
    name, frame = source_name(points), read_features(points).explode(ignore_index=True)
    if not (frame.geom_type == "Point").all():
        raise InputError(f"{name} must hold points only. Take the centroids of its other features first.")
    check_count(len(frame), name, "Use fewer points.")
    plane = Plane(read_area(source, options))
    xy = plane.points(shapely.get_coordinates(frame.geometry), frame.crs)
    if not np.isfinite(xy).all() or not shapely.intersects_xy(plane.water.envelope, *xy.T).any():
        raise InputError(f"The points of {name} lie far from {plane.area.name}. Check the CRS of each.")
    if (again := pd.DataFrame((xy / plane.km).round(6)).duplicated().to_numpy()).any():
        warn(f"Left out of {name} for repeating an earlier place: point {listing(frame.index[again] + 1)}.")
    columns = pd.DataFrame(frame[~again].drop(columns="geometry"))
    tiles = voronoi_tiles(xy[~again], plane)
    if (dry := ~shapely.intersects(plane.water, tiles)).any():
        warn(f"No water is nearest to point {listing(columns.index[dry] + 1)} of {name}, so it has no cell.")
    return _finished(plane, tiles, lambda largest, _: SLIVER * largest, progress, columns)


def adaptive(
    source: Source,
    sizes_km: tuple[float, float],
    coast: bool,
    around: Source | None,
    gradient: str | Path | None,
    seed: int,
    options: AreaOptions,
    progress: Progress,
) -> Tables:
    min_km, max_km = _check_km(sizes_km[0], "min_km"), _check_km(sizes_km[1], "max_km")
    if min_km > max_km:
        raise InputError(f"min_km ({min_km:g}) is above max_km ({max_km:g}). Give the smaller size first.")
    area = read_area(source, options)
    check_count(
        area.km2 / HEXAGONS.tile_area / max_km / max_km, f"max_km = {max_km:g}", "Choose a larger one."
    )
    plane = Plane(area)
    spacing = Refinement(plane, min_km * plane.km, max_km * plane.km)
    if coast:
        spacing.add_coast()
    if around is not None:
        spacing.add_features(read_features(around).geometry, source_name(around))
    if gradient is not None:
        spacing.add_slopes(gradient, options if str(gradient) == area.name else {})
    points = relaxed_points(plane, spacing, spacing.finest, None, seed, progress)
    return _finished(plane, voronoi_tiles(points, plane), lambda largest, _: 0.5 * largest, progress)


def _check_km(km: float, what: str) -> float:
    if not 0 < km < np.inf:
        raise InputError(f"{what} must be a number of km above 0, not {km}.")
    return km


def _finished(
    plane: Plane,
    tiles: np.ndarray,
    least_area: Callable[[np.ndarray, np.ndarray], np.ndarray],
    progress: Progress,
    columns: pd.DataFrame | None = None,
) -> Tables:
    """`least_area` says when a piece is a sliver, from its tile's largest piece and whole area."""
    area = plane.area
    progress(0.6, "Clipping to the coast")
    tiles = plane.to_area(tiles)
    pieces, tile = clipped(tiles, area.water)
    least = least_area(largest_of_each(pieces, tile), shapely.area(tiles)[tile])
    del tiles
    progress(0.7, "Merging slivers")
    shapes, kept = merged(pieces, shapely.area(pieces), least, area.crs)
    counts = {"cells split by land": (np.bincount(tile) > 1).sum(), "slivers merged": len(pieces) - len(kept)}
    table = None if columns is None else columns.iloc[tile[kept]].reset_index(drop=True)
    progress(0.8, "Measuring borders")
    cells = GeoDataFrame(table, geometry=shapes, crs=area.crs)
    return tables_of(cells, area.repairs + Counter(counts), area.name)._replace(generated=columns is None)
