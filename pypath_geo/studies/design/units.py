"""The planning units: what each would close, and which of them are neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.projection import fitting_crs, projected
from pypath_geo.geometry.shapes import made_valid, polygonal
from pypath_geo.geometry.tessellation import border_matrix
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.cover import overlaps
from pypath_geo.numerics.arrays import Floats
from pypath_geo.studies.design.keys import DesignStudy, Polygons

USUAL_COUNT = 200
SLIVER = 0.01  # of a unit: less than this of it left to close, or shared with another, is no matter
_SAME_BORDER = 0.01  # of a typical unit's width
_CLUSTER_ROUNDS = 15

Choice = NDArray[np.bool_]  # of each free unit, whether it is closed


@dataclass(frozen=True)
class Units:
    """A free unit has some sea that is locked neither in nor out."""

    grid: Grid
    table: GeoDataFrame  # all units as they were given, with `area_km2` of sea, in the grid's CRS
    free: NDArray[np.intp]  # their rows
    mostly_locked_in: Choice  # of all units
    shapes: np.ndarray  # [free unit]
    cover: sparse.csr_array  # [cell, free unit]: the share of the cell
    locked_in: shapely.Geometry
    locked_in_share: float  # of the sea

    @cached_property
    def shares(self) -> Floats:
        """Of the sea."""
        area = self.grid.cells["area_km2"].to_numpy()
        return np.asarray(area @ self.cover / area.sum())

    def outline(self, choice: Choice) -> shapely.Geometry:
        """All that a design closes, which may be nothing."""
        return shapely.union_all([self.locked_in, *self.shapes[choice]])

    def coupling(self) -> Floats:
        """[unit, unit]: the km of border between their cells, by which animals pass from one to the other."""
        borders = border_matrix(self.grid.borders, "length_km", len(self.grid))
        within = sparse.diags_array(np.sqrt(self.grid.cells["area_km2"].to_numpy()))
        coupling = (self.cover.T @ (borders + within) @ self.cover).toarray()
        return np.asarray(coupling - np.diag(coupling.diagonal()))

    def borders(self) -> tuple[Floats, float]:
        """Q and b, such that x Q x + b is the km of a design's border with open water. A coast is free."""
        cells = self.grid.cells.geometry
        crs = fitting_crs(cells)
        shapes = made_valid(projected(GeoSeries([*self.shapes, self.locked_in], crs=cells.crs), crs))
        near = _SAME_BORDER * np.sqrt(np.median(shapely.area(shapes[:-1])))
        sea = shapely.union_all(shapely.buffer(projected(cells, crs), near / 2, quad_segs=1))
        edges = shapely.intersection(shapely.boundary(shapes), sea.buffer(-2 * near, quad_segs=1))
        wider = shapely.buffer(shapes, near, cap_style="flat", join_style="mitre")
        own, other = shapely.STRtree(wider).query(edges, predicate="intersects")
        shared = np.zeros((len(shapes), len(shapes)))
        shared[own, other] = shapely.length(shapely.intersection(edges[own], wider[other])) / 1000
        shared[shared < 3 * near / 1000] = 0  # corners
        whole = np.diag(2 * shared.diagonal()) - (shared + shared.T) / 2
        return whole[:-1, :-1] + np.diag(2 * whole[-1, :-1]), float(whole[-1, -1])


def read_units(given: DesignStudy, grid: Grid) -> Units:
    cells = grid.cells
    if given.units:
        table = _read(given.units, "units", grid)
    else:
        wanted = (
            cells["area_km2"].sum() / given.unit_km**2 if given.unit_km else min(USUAL_COUNT, given.runs // 2)
        )
        table = cells[["geometry"]].dissolve(_clusters(grid, max(1, round(wanted)))).reset_index(drop=True)
    table["area_km2"] = _sea_km2(grid, table.geometry.to_numpy()).sum(axis=0)
    if not (table["area_km2"] > 0).any():
        raise InputError("units: none of them lies on the grid. Check their CRS and position.")
    table = table[table["area_km2"] > 0]
    _refuse_overlaps(table)
    whole, shapes = table["area_km2"].to_numpy(), table.geometry.to_numpy()

    inside, outside = (_locked(getattr(given, key), key, grid) for key in ("locked_in", "locked_out"))
    locked_in, both = _sea_km2(grid, np.array([inside, polygonal(np.array([inside & outside]))[0]])).sum(
        axis=0
    )
    if both > SLIVER * locked_in:
        raise InputError(
            f"locked_in and locked_out share {both:,.0f} km² of sea. Take it out of one of them."
        )
    taken = _sea_km2(grid, polygonal(shapely.intersection(shapes, inside))).sum(axis=0)
    left = polygonal(shapely.difference(shapes, inside | outside)) if inside or outside else shapes
    closable = _sea_km2(grid, left)
    free = np.flatnonzero(closable.sum(axis=0) > SLIVER * whole)
    if not len(free):
        raise InputError("Every unit is locked in or out, so there is nothing to choose.")
    area = cells["area_km2"].to_numpy()
    cover = sparse.csr_array(sparse.diags_array(1 / area) @ closable[:, free])
    table = table.reset_index(drop=True)
    return Units(
        grid, table, free, taken > whole / 2, left[free], cover, inside, float(locked_in / area.sum())
    )


def _read(given: Polygons, key: str, grid: Grid) -> GeoDataFrame:
    try:
        features = read_features(given.path, layer=given.layer, crs=given.crs, where=given.where)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    features = features[shapely.get_dimensions(features.geometry.values) == 2]
    if features.empty:
        raise InputError(f"{key}: it has no polygons. Draw them as areas, or check `layer` and `where`.")
    shapes = reprojected_near(features.geometry, grid.cells.geometry)
    return GeoDataFrame(features.drop(columns="geometry"), geometry=list(shapes), crs=grid.cells.crs)


def _locked(given: Polygons | None, key: str, grid: Grid) -> shapely.Geometry:
    if given is None:
        return shapely.Polygon()
    shape = _read(given, key, grid).union_all()
    if not _sea_km2(grid, np.array([shape])).sum():
        warn(f"{key} has no effect, because it lies outside the grid. Check its CRS and position.")
    return shape


def _sea_km2(grid: Grid, shapes: np.ndarray) -> sparse.csr_array:
    """[cell, shape], by the grid's own areas, which in a stored map are nominal."""
    cells = grid.cells
    pairs = overlaps(cells, GeoDataFrame(geometry=shapes, crs=cells.crs))
    share = pairs["area_km2"].to_numpy() / area_km2(cells.geometry)[pairs["cell"]]
    km2 = np.where(share > 1e-7, np.minimum(share, 1), 0) * cells["area_km2"].to_numpy()[pairs["cell"]]
    return sparse.csr_array((km2, (pairs["cell"], pairs["other"])), shape=(len(cells), len(shapes)))


def _refuse_overlaps(table: GeoDataFrame) -> None:
    pairs = overlaps(table, table).query("cell < other")
    area = area_km2(table.geometry)
    pairs = pairs[pairs["area_km2"] > SLIVER * np.minimum(area[pairs["cell"]], area[pairs["other"]])]
    for first, second, km2 in pairs.itertuples(index=False):
        raise InputError(
            f"units: features {table.index[first] + 1} and {table.index[second] + 1} share {km2:,.3g} km² "
            f"({len(pairs)} such pairs). Cut them so that no sea lies in two units."
        )


def _clusters(grid: Grid, count: int) -> NDArray[np.intp]:
    """A number for each cell. Clusters are compact, of much the same area, and joined through water."""
    cells, area = grid.cells, grid.cells["area_km2"].to_numpy()
    if count >= len(cells):
        return np.arange(len(cells))
    points = shapely.get_coordinates(shapely.centroid(projected(cells.geometry, fitting_crs(cells.geometry))))
    graph = border_matrix(grid.borders, "distance_km", len(cells))
    # Even steps along a space-filling curve spread the first seeds by area.
    order = np.argsort(GeoSeries(shapely.points(points)).hilbert_distance().to_numpy(), kind="stable")
    seeds = np.unique(
        order[np.searchsorted(area[order].cumsum(), (np.arange(count) + 0.5) * area.sum() / count)]
    )
    for _ in range(_CLUSTER_ROUNDS):
        nearest = dijkstra(graph, indices=seeds, min_only=True, return_predecessors=True)[2]
        for cell in np.flatnonzero(nearest < 0):  # in a water body without a seed
            nearest[cell] = seeds[np.hypot(*(points[seeds] - points[cell]).T).argmin()]
        member = np.searchsorted(seeds, nearest)
        middles = np.transpose(
            [np.bincount(member, area * axis) / np.bincount(member, area) for axis in points.T]
        )
        by_distance = np.lexsort([np.hypot(*(points - middles[member]).T), member])
        seeds = np.sort(by_distance[np.searchsorted(member[by_distance], np.arange(len(seeds)))])
    return member
