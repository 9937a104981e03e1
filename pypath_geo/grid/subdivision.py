"""Cells half as wide, each within one cell of a grid, for seeing whether that grid is fine enough."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from pypath_geo.geometry.geodesy import WGS84, Measures, distance_km, measure
from pypath_geo.geometry.shapes import polygonal
from pypath_geo.grid.borders import borders_of
from pypath_geo.grid.cells import check_count
from pypath_geo.grid.grid import Grid

_MEASURES = ["length_km", "distance_km"]
_ROUNDING = 1e-9  # of a cell's area


def quartered(grid: Grid) -> tuple[Grid, np.ndarray]:
    """The grid with every cell cut in four, and the cell that each quarter is from.

    Quarters have their cell's columns. Where the grid's areas and borders are not those of its polygons, as
    on a stored map or with a canal or a wall written into `borders`, theirs differ in the same way.
    """
    check_count(4 * len(grid), "Quartering the cells", "Try a part of the study area.")
    whole = grid.cells.geometry
    shapes, parent = _quarters(whole)
    cells = GeoDataFrame(
        grid.cells.drop(columns=whole.name).iloc[parent].reset_index(drop=True),
        geometry=shapes,
        crs=whole.crs,
    )
    coarse, fine = measure(whole), measure(cells.geometry)
    cells["cell"] = np.arange(len(cells))
    cells["area_km2"] *= fine.area_km2 / np.bincount(parent, fine.area_km2)[parent]

    stated = grid.borders.set_index(["a", "b"])[_MEASURES]
    factors = stated / borders_of(whole, coarse).set_index(["a", "b"]).reindex(stated.index)
    touching = factors["length_km"].notna()
    borders = _scaled(borders_of(cells.geometry, fine), parent, factors[touching], coarse, fine)
    borders = pd.concat([borders, _links(stated[~touching].reset_index(), parent, fine)])
    return Grid(cells, borders.sort_values(["a", "b"], ignore_index=True)), parent


def _quarters(cells: GeoSeries) -> tuple[np.ndarray, np.ndarray]:
    """Cut through each centroid, along and across the cell, so that a rectangle gives four like itself."""
    shapes = cells.to_numpy()
    centre = shapely.get_coordinates(shapely.centroid(shapes))
    stretch = np.ones_like(centre)
    if cells.crs.is_geographic:  # degrees of longitude are the shorter ones
        stretch[:, 0] = np.cos(centre[:, 1] * cells.crs.axis_info[0].unit_conversion_factor)
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    outlines = shapely.multipoints((xy - centre[owner]) * stretch[owner], indices=owner)
    corners = shapely.get_coordinates(shapely.oriented_envelope(outlines)).reshape(-1, 5, 2)
    along, across = (2 * (corners[:, end] - corners[:, 0]) / stretch for end in (1, 3))
    frames = [
        shapely.polygons(np.stack([centre, centre + u, centre + u + v, centre + v], axis=1))
        for u in (along, -along)
        for v in (across, -across)
    ]
    parent = np.repeat(np.arange(len(shapes)), 4)
    pieces = polygonal(shapely.intersection(shapes[parent], np.column_stack(frames).ravel()))
    real = shapely.area(pieces) > _ROUNDING * shapely.area(shapes)[parent]
    return pieces[real], parent[real]


def _scaled(
    borders: pd.DataFrame, parent: np.ndarray, factors: pd.DataFrame, coarse: Measures, fine: Measures
) -> pd.DataFrame:
    """A border between two cells' quarters takes those cells' factors, or is left out if they have none.

    A border within a cell takes the factors of that cell's borders that face the same way.
    """
    pairs = pd.MultiIndex.from_arrays([parent[borders["a"]], parent[borders["b"]]])
    found = factors.reindex(pairs).set_axis(borders.index)
    within = pairs.get_level_values(0) == pairs.get_level_values(1)
    sides = factors.reset_index()
    sides = sides.assign(facing=_heading(sides, coarse)).melt([*_MEASURES, "facing"], value_name="cell")
    inner = borders[within]
    inner = pd.DataFrame({"cell": parent[inner["a"]], "own": _heading(inner, fine), "row": inner.index})
    sides = inner.merge(sides, on="cell")
    best = np.cos(sides["own"] - sides["facing"]).abs().groupby(sides["row"]).idxmax()
    found[within] = sides.loc[best].set_index("row")[_MEASURES].reindex(inner["row"], fill_value=1.0)
    return borders.assign(**{key: borders[key] * found[key] for key in _MEASURES}).dropna()


def _heading(borders: pd.DataFrame, cells: Measures) -> np.ndarray:
    return np.radians(WGS84.inv(*cells.centres[borders["a"]].T, *cells.centres[borders["b"]].T)[0])


def _links(apart: pd.DataFrame, parent: np.ndarray, fine: Measures) -> pd.DataFrame:
    """Cells that are linked without touching stay so, through their nearest quarters."""
    for end in "ab":
        quarters = pd.DataFrame({end: parent, f"quarter_{end}": np.arange(len(parent))})
        apart = apart.merge(quarters, on=end)
    apart["gap"] = distance_km(fine.centres[apart["quarter_a"]], fine.centres[apart["quarter_b"]])
    nearest = apart.sort_values("gap", kind="stable").drop_duplicates(["a", "b"])
    return nearest.assign(a=nearest["quarter_a"], b=nearest["quarter_b"])[["a", "b", *_MEASURES]]
