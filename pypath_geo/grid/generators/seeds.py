"""Placing the points of a Voronoi grid evenly, at a spacing that may vary from place to place."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import shapely
from geopandas import GeoSeries
from scipy.spatial import KDTree

from pypath_geo.errors import InputError
from pypath_geo.geometry.shapes import made_valid, polygonal
from pypath_geo.grid.cells import check_count
from pypath_geo.grid.generators.lattices import HEXAGONS
from pypath_geo.grid.generators.plane import Plane
from pypath_geo.progress import Progress

Spacing: TypeAlias = Callable[[np.ndarray], np.ndarray]  # wanted distance between centres at each point


def relaxed_points(
    plane: Plane,
    spacing: Spacing,
    finest: float,
    count: int | None,
    seed: int,
    progress: Progress,
) -> np.ndarray:
    """Points that are the centres of their own cells (Lloyd's method), from north to south.

    The water is stood for by samples, so that no round needs any polygons. Without a count, the spacing
    sets it.
    """
    samples, area = _samples(plane, spacing, finest, np.random.default_rng(seed))
    wanted = spacing(samples)
    share = area / (HEXAGONS.tile_area * wanted**2)
    count = count or max(1, round(share.sum()))
    # Equal steps along a space-filling curve start the points off at the right density.
    marks = (np.arange(count) + 0.5) / count * share.sum()
    points = samples[np.unique(np.searchsorted(np.cumsum(share), marks))]
    weight = share / wanted**2  # Lloyd's cells are as wide as the weight per area to the power -1/4
    rounds = int(np.clip(5e6 / len(samples), 6, 30))
    for done in range(rounds):
        progress(0.1 + 0.5 * done / rounds, "Spreading the cells")
        nearest = KDTree(points).query(samples, workers=-1)[1]
        total = np.bincount(nearest, weight, len(points))
        for axis in range(2):
            moment = np.bincount(nearest, weight * samples[:, axis], len(points))
            np.divide(moment, total, out=points[:, axis], where=total > 0)
    return points[np.lexsort([points[:, 0], -points[:, 1]])]


def voronoi_tiles(points: np.ndarray, plane: Plane) -> np.ndarray:
    """The tile of each point, in order. Together they cover the water."""
    west, south, east, north = plane.water.bounds
    frame = shapely.box(west, south, east, north).buffer(
        max(east - west, north - south) / 20, join_style="mitre"
    )
    if len(points) == 1:
        return np.array([frame])
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
    return polygonal(made_valid(shapely.get_parts(diagram)))


def _samples(
    plane: Plane, spacing: Spacing, finest: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points in the water in the order of a Hilbert curve, and the area that each stands for."""

    def small_enough(centres: np.ndarray, side: float) -> np.ndarray:
        wanted = spacing(centres)
        # The spacing grows by less than the distance, so this many cells are certain to come.
        wet = shapely.contains_xy(plane.water, *centres.T)
        check_count(np.sum((side / (wanted[wet] + side / 4)) ** 2), "That size", "Choose larger cells.")
        return side <= wanted

    levels = plane.wet_squares(min(finest, np.sqrt(plane.water.area)), small_enough)
    corners = np.vstack([corners for corners, _ in levels])
    sides = np.concatenate([np.full(len(corners), side) for corners, side in levels])
    # Narrow water fills little of its squares, and needs more samples in each.
    filled = plane.water.area / np.sum(sides**2)
    across = int(np.clip(np.sqrt(2e5 / len(sides)), 2, 8) / np.sqrt(max(filled, 1e-3)))
    places = np.mgrid[:across, :across].reshape(2, -1).T
    offsets = (places + random.random((len(sides), len(places), 2))) / across
    samples = (corners[:, None] + offsets * sides[:, None, None]).reshape(-1, 2)
    wet = shapely.contains_xy(plane.water, *samples.T)
    if not wet.any():
        raise InputError(
            f"{plane.area.name} is too narrow for cells of this size. Choose more, smaller cells."
        )
    samples, area = samples[wet], np.repeat((sides / across) ** 2, len(places))[wet]
    square = np.repeat(np.arange(len(sides)), len(places))[wet]
    middles = GeoSeries(shapely.points(corners + sides[:, None] / 2))
    order = np.argsort(middles.hilbert_distance().to_numpy()[square], kind="stable")
    return samples[order], area[order]
