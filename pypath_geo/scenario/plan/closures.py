"""Areas closed to fishing, as the open share of each cell for a fleet in each month."""

import json
from dataclasses import dataclass
from functools import reduce

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.engine.inputs import Constant, Field
from pypath_geo.errors import InputError
from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.cover import covered_share
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys.settings import ClosureSettings
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.fields import Schedule, derive

# Below this share of the cells that hold it, a closure is mostly mixed with open water.
SMALL_SHARE = 0.25


@dataclass(frozen=True)
class Closure:
    settings: ClosureSettings
    fleets: list[int]
    closed: NDArray[np.bool_]  # by month of the run
    share: Field
    polygons: GeoDataFrame | None  # None for a closure that is given as a layer


def resolve_closures(context: Context, grid: Grid) -> list[Closure]:
    closures = []
    for given in context.settings.closures:
        if given.enabled:
            key = "closures", str(given.name)
            fleets, named = [], given.fleets
            for fleet in context.fleet_names if named is None or ALL in named else named:
                with context.at(*key, "fleets"):
                    fleets.append(context.fleet(fleet))
            with context.at(*key):
                closures.append(_closure(context, grid, given, fleets))
    return closures


def _closure(context: Context, grid: Grid, given: ClosureSettings, fleets: list[int]) -> Closure:
    first, last = given.first_year or 0, given.last_year or np.inf
    if first > last:
        raise InputError(f"first_year ({first}) is after last_year ({last}). Swap them.")
    years, months = np.divmod(np.arange(context.months), 12)
    closed = (years + context.start >= first) & (years + context.start <= last)
    if given.months is not None:
        closed &= np.isin(months + 1, given.months)

    if (given.path is None) == (given.cover is None):
        inherited = [other.name for other in context.settings.closures if other is not given]
        hint = f" To change an inherited closure, use its name: {', '.join(map(str, inherited))}."
        raise InputError("give either `path` (polygons) or `cover` (a layer)." + hint * bool(inherited))
    if given.cover is not None:
        polygons, share = None, context.amount(given.cover, most=1)
    else:
        polygons = context.memory.call(_polygons, given.path, given.layer, given.crs, given.where)
        share = Constant(context.memory.call(covered_share, grid, [polygons]))

    area, covered = grid.cells["area_km2"].to_numpy(), share(0)
    if not closed.any():
        end = context.start + context.settings.time.years - 1
        context.doubt(f"it has no effect, because it is in force in no month from {context.start} to {end}.")
    elif given.fleets == []:
        context.doubt("it has no effect, because `fleets` is empty. Leave that out to close it to all.")
    elif not share.varies and not covered.any():
        context.doubt("it has no effect, because it lies outside the grid. Check its CRS and position.")
    elif covered.any() and (typical := np.average(covered, weights=covered * area)) < SMALL_SHARE:
        context.doubt(
            f"it is much smaller than the cells that hold it, covering about {typical:.1%} of them. A cell "
            "is well mixed, so no refuge builds up inside. Use finer cells there, or cut the grid along it."
        )
    return Closure(given, fleets, closed, share, polygons)


def _polygons(source: object, layer: str | None, crs: str | int | None, where: str | None) -> GeoDataFrame:
    features = read_features(source, layer=layer, crs=crs, where=where)
    polygons = features[shapely.get_dimensions(features.geometry.values) == 2]
    if polygons.empty:
        raise InputError("it has no polygons. Draw the closure as an area, or check `layer` and `where`.")
    return polygons


def open_share(context: Context, grid: Grid, closures: list[Closure], always: list[Field]) -> Field | None:
    """The share of each cell that lies outside these closures, and outside the shares in `always`."""
    if not always and not any(closure.closed.any() for closure in closures):
        return None
    in_force = np.array([closure.closed for closure in closures], bool).reshape(-1, context.months)
    cases, choice = np.unique(in_force.T, axis=0, return_inverse=True)
    fields = []
    for case in cases:
        active = [closure for closure, on in zip(closures, case, strict=True) if on]
        shares = [Constant(np.zeros(len(grid))), *always, *(c.share for c in active if c.polygons is None)]
        if drawn := [closure.polygons for closure in active if closure.polygons is not None]:
            shares.append(Constant(context.memory.call(covered_share, grid, drawn)))
        fields.append(derive(_outside, *shares))
    return fields[0] if len(fields) == 1 else Schedule(fields, choice.ravel().tolist())


def _outside(*shares: Floats) -> Floats:
    """Where a share lies within its cell is unknown, so the largest is taken to hold the others."""
    left = 1 - reduce(np.maximum, shares)
    # Rounding must not leave a crack through which a fleet with nowhere else to go pours all its effort.
    return np.where(left < 1e-6, 0.0, left)


def closure_table(context: Context, grid: Grid, closures: list[Closure]) -> GeoDataFrame | None:
    """One row for each closure, in the grid's CRS."""
    rows = []
    for closure in closures:
        given, drawn = closure.settings, closure.share(0) if closure.polygons is None else closure.polygons
        rows.append(
            {
                "name": given.name,
                "fleets": json.dumps([context.fleet_names[f] for f in closure.fleets], ensure_ascii=False),
                "months": json.dumps(list(range(1, 13)) if given.months is None else given.months),
                "first_year": given.first_year,
                "last_year": given.last_year,
                "geometry": _outline(grid, drawn),
            }
        )
    if not rows:
        return None
    return GeoDataFrame(rows, crs=grid.cells.crs).astype({"first_year": "Int64", "last_year": "Int64"})


def _outline(grid: Grid, drawn: GeoDataFrame | Floats) -> shapely.Geometry:
    """The polygons as one shape. A share of each cell is drawn as the cells that it mostly covers."""
    if isinstance(drawn, GeoDataFrame):
        return shapely.union_all(reprojected_near(drawn.geometry, grid.cells.geometry))
    return grid.cells[drawn >= 0.5].union_all()
