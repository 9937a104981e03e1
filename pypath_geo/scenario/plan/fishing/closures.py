"""Areas closed to fishing, as the open share of each cell for a fleet in each month."""

import json
import re
from dataclasses import dataclass
from functools import reduce

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.engine.inputs import Constant, Field
from pypath_geo.errors import InputError, joined
from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.cover import covered_share
from pypath_geo.layers.layer import holds_rasters
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.fleets import ClosureSettings
from pypath_geo.scenario.keys.names import Key, Names
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.fields import Schedule, derive
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import Calendar

# Below this share of the cells that hold it, a closure is mostly mixed with open water.
SMALL_SHARE = 0.25
_MOST_NAMES = 3
_NAME = re.compile(
    r"(?<!file)(?<!layer)(?<!user)name|^(label|title|nom|nombre|nome|naam|navn|namn|nimi)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Closure:
    settings: ClosureSettings
    fleets: list[int]
    closed: NDArray[np.bool_]  # by month of the run
    share: Field
    polygons: GeoDataFrame | None  # None for a closure that is given as a layer
    # A structure's effects, by the model's names of the groups. Those that change nothing are left out.
    habitat: dict[str, float]
    mortality: dict[str, float]


def resolve_closures(
    entries: list[ClosureSettings],
    grid: Grid,
    names: Names,
    calendar: Calendar,
    layers: Layers,
    cache: Cache,
    problems: Problems,
) -> list[Closure]:
    closures = []
    for given in entries:
        if given.enabled:
            key = "closures", str(given.name)
            fleets, named = [], given.fleets
            for fleet in names.fleets if named is None or ALL in named else named:
                with problems.at(*key, "fleets"):
                    fleets.append(names.fleet(fleet))
            habitat = _by_group(given.habitat, 1, (*key, "habitat"), names, problems)
            mortality = _by_group(given.mortality, 0, (*key, "mortality"), names, problems)
            with problems.at(*key):
                _check_keys(given, entries)
                closed = calendar.within(given.first_year, given.last_year, given.months)
                closure = Closure(
                    given, fleets, closed, *_area(given, grid, layers, cache), habitat, mortality
                )
                _warn_of_slips(closure, grid, calendar, problems)
                closures.append(closure)
    return closures


def _by_group(
    given: dict[str, float], no_effect: float, key: Key, names: Names, problems: Problems
) -> dict[str, float]:
    found = {}
    for name, value in given.items():
        with problems.at(*key, name):
            found[names.group(name)] = value
    return {names.groups[g]: value for g, value in sorted(found.items()) if value != no_effect}


def _check_keys(given: ClosureSettings, entries: list[ClosureSettings]) -> None:
    if given.first_year and given.last_year and given.first_year > given.last_year:
        raise InputError(
            f"first_year ({given.first_year}) is after last_year ({given.last_year}). Swap them."
        )
    if (given.path is None) == (given.cover is None):
        inherited = [other.name for other in entries if other is not given]
        hint = f" To change an inherited closure, use its name: {', '.join(map(str, inherited))}."
        raise InputError("give either `path` (polygons) or `cover` (a layer)." + hint * bool(inherited))


def _area(
    given: ClosureSettings, grid: Grid, layers: Layers, cache: Cache
) -> tuple[Field, GeoDataFrame | None]:
    if given.cover is not None:
        return layers.amount(given.cover, most=1), None
    crs = given.crs or (grid.cells.crs if isinstance(given.path, shapely.Geometry) else None)
    polygons = cache.call(_polygons, given.path, given.layer, crs, given.where)
    return Constant(cache.call(covered_share, grid, [polygons])), polygons


def _warn_of_slips(closure: Closure, grid: Grid, calendar: Calendar, problems: Problems) -> None:
    given, share, is_structure = closure.settings, closure.share, bool(closure.habitat or closure.mortality)
    area, covered = grid.cells["area_km2"].to_numpy(), share(0)
    in_force = calendar.within(given.first_year, given.last_year) if is_structure else closure.closed
    if closure.habitat and in_force[0] and covered.any():
        problems.warn(
            "its habitat is there from the start, so it counts as part of the balanced food web: it moves "
            "the Ecopath biomass about, and neither adds to it nor takes from it. To see what building it "
            f"does, give it a first_year after {calendar.start}."
        )
    if not in_force.any():
        problems.warn(f"it has no effect, because it is in force in no month from {calendar}.")
    elif given.fleets == [] and not is_structure:
        problems.warn("it has no effect, because `fleets` is empty. Leave that out to close it to all.")
    elif not share.varies and not covered.any():
        problems.warn("it has no effect, because it lies outside the grid. Check its CRS and position.")
    elif covered.any() and (typical := np.average(covered, weights=covered * area)) < SMALL_SHARE:
        problems.warn(
            f"it is much smaller than the cells that hold it, covering about {typical:.1%} of them. A cell "
            "is well mixed, so no refuge builds up inside. Use finer cells there, or cut the grid along it."
        )


def _polygons(source: object, layer: str | None, crs: object, where: str | None) -> GeoDataFrame:
    if holds_rasters(source, layer):
        from pypath_geo.grid.generators.water import marked_area

        source, crs, where = marked_area(str(source), crs, where), None, None
    features = read_features(source, layer=layer, crs=crs, where=where)
    polygons = features[shapely.get_dimensions(features.geometry.values) == 2]
    if polygons.empty:
        raise InputError("it has no polygons. Draw the closure as an area, or check `layer` and `where`.")
    return polygons


def open_share(
    grid: Grid, closures: list[Closure], always: list[Field], calendar: Calendar, cache: Cache
) -> Field | None:
    """The share of each cell that lies outside these closures, and outside the shares in `always`."""
    if not always and not any(closure.closed.any() for closure in closures):
        return None
    in_force = np.array([closure.closed for closure in closures], bool).reshape(-1, calendar.months)
    cases, choice = np.unique(in_force.T, axis=0, return_inverse=True)
    fields = []
    for case in cases:
        active = [closure for closure, on in zip(closures, case, strict=True) if on]
        shares = [Constant(np.zeros(len(grid))), *always, *(c.share for c in active if c.polygons is None)]
        if drawn := [closure.polygons for closure in active if closure.polygons is not None]:
            shares.append(Constant(cache.call(covered_share, grid, drawn)))
        fields.append(derive(_outside, *shares))
    return fields[0] if len(fields) == 1 else Schedule(fields, choice.ravel().tolist())


def _outside(*shares: Floats) -> Floats:
    """Where a share lies within its cell is unknown, so the largest is taken to hold the others."""
    left = 1 - reduce(np.maximum, shares)
    # Rounding must not leave a crack through which a fleet with nowhere else to go pours all its effort.
    return np.where(left < 1e-6, 0.0, left)


def closure_table(grid: Grid, closures: list[Closure], names: Names) -> GeoDataFrame | None:
    """One row for each closure, in the grid's CRS."""
    rows, labels = [], [_label(closure) for closure in closures]
    for closure, label in zip(closures, labels, strict=True):
        given, drawn = closure.settings, closure.share(0) if closure.polygons is None else closure.polygons
        rows.append(
            {
                "name": given.name,
                "fleets": json.dumps([names.fleets[f] for f in closure.fleets], ensure_ascii=False),
                "months": json.dumps(list(range(1, 13)) if given.months is None else given.months),
                "first_year": given.first_year,
                "last_year": given.last_year,
                "label": label
                if labels.count(label) == 1 or label == given.name
                else f"{label} ({given.name})",
                "habitat": json.dumps(closure.habitat, ensure_ascii=False),
                "mortality": json.dumps(closure.mortality, ensure_ascii=False),
                "geometry": _outline(grid, drawn),
            }
        )
    if not rows:
        return None
    return GeoDataFrame(rows, crs=grid.cells.crs).astype({"first_year": "Int64", "last_year": "Int64"})


def _name_column(features: GeoDataFrame) -> str | None:
    """The column of text that is best called a name: "name" before "SITE_NAME", and then the most varied."""
    found: list[tuple[bool, int, int, str]] = []
    for column in features.columns:
        texts = features[column].dropna()
        if (
            _NAME.search(str(column))
            and all(isinstance(text, str) for text in texts)
            and "".join(texts).strip()
        ):
            found.append((not _NAME.fullmatch(str(column)), -texts.nunique(), len(found), column))
    return min(found)[-1] if found else None


def _label(closure: Closure) -> str:
    """The names of its features, or if they have none, its own."""
    column = None if closure.polygons is None else _name_column(closure.polygons)
    if closure.polygons is None or column is None:
        return str(closure.settings.name)
    names = [" ".join(name.split()) for name in closure.polygons[column].fillna("")]
    label, unnamed = joined(list(dict.fromkeys(filter(None, names))), _MOST_NAMES), names.count("")
    return f"{label}, with {unnamed} unnamed" if unnamed else label


def _outline(grid: Grid, drawn: GeoDataFrame | Floats) -> shapely.Geometry:
    """The polygons as one shape. A share of each cell is drawn as the cells that it mostly covers."""
    if isinstance(drawn, GeoDataFrame):
        return shapely.union_all(reprojected_near(drawn.geometry, grid.cells.geometry))
    return grid.cells[drawn >= 0.5].union_all()
