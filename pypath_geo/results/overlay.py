"""Dividing cells among regions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from scipy import sparse

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.projection import fitting_crs, projected
from pypath_geo.geometry.shapes import made_valid, polygonal, polygons_of
from pypath_geo.geometry.vectors import read_features, source_name
from pypath_geo.layers.cover import in_one_crs, overlaps

ELSEWHERE = "Elsewhere"
_ROUNDING = 1e-5


class Partition(NamedTuple):
    """Regions that do not overlap, and together hold everything."""

    labels: list[str]
    shares: Callable[[GeoDataFrame], sparse.csr_array]  # [region, shape], each column summing to 1
    title: str = ""


def same_shapes(ours: GeoDataFrame, theirs: GeoDataFrame) -> bool:
    return ours is theirs or (
        len(ours) == len(theirs)
        and ours.crs == theirs.crs
        and shapely.equals_exact(ours.geometry.to_numpy(), theirs.geometry.to_numpy()).all()
    )


def area_shares(shapes: GeoDataFrame, regions: GeoDataFrame) -> sparse.csr_array:
    """[region, shape]: the share of each shape that lies in each region."""
    pairs = overlaps(shapes, regions)
    touched, position = np.unique(pairs["cell"], return_inverse=True)
    share = pairs["area_km2"].to_numpy() / area_km2(shapes.geometry.iloc[touched])[position]
    return sparse.csr_array((share, (pairs["other"], pairs["cell"])), shape=(len(regions), len(shapes)))


def open_parts(cells: GeoDataFrame, closures: GeoDataFrame) -> GeoDataFrame:
    """What the closures leave of the cells that they cover in part, indexed by cell."""
    (shapes, closed), crs = in_one_crs([cells, closures])
    tree, parts, area = shapely.STRtree(shapes), shapes.copy(), shapely.area(shapes)
    for closure in closed:
        touched = tree.query(closure, predicate="intersects")
        left = polygonal(shapely.difference(parts[touched], closure))
        # A closure made from a layer is drawn as whole cells, which may be fished in part all the same.
        some = shapely.area(left) > _ROUNDING * area[touched]
        parts[touched[some]] = left[some]
    partly = np.flatnonzero(shapely.area(parts) < (1 - _ROUNDING) * area)
    return GeoDataFrame(geometry=parts[partly], index=partly, crs=crs)


def check_near_km(near_km: float) -> None:
    if not 0 < near_km <= 2000:
        raise InputError(f"near_km is {near_km}. Give a distance above 0 and up to 2000 km.")


def around_closure(closure: GeoDataFrame, near_km: float, title: str) -> Partition:
    """Inside the closure, within `near_km` of it, and beyond."""
    check_near_km(near_km)
    inside = GeoDataFrame(geometry=[closure.union_all()], crs=closure.crs)
    crs = fitting_crs(inside.geometry)
    # Growing a detailed coastline is slow, unless it is smoothed a little and taken piece by piece.
    metres = 1000 * near_km
    parts = shapely.simplify(polygons_of(made_valid(projected(inside.geometry, crs)))[0], metres / 200)
    reach = GeoDataFrame(geometry=[shapely.union_all(shapely.buffer(parts, metres, quad_segs=16))], crs=crs)

    known: list[tuple[GeoDataFrame, sparse.csr_array]] = []  # compared results mostly have one grid

    def shares(shapes: GeoDataFrame) -> sparse.csr_array:
        for earlier, found in known:
            if same_shapes(earlier, shapes):
                return found
        within, near = (area_shares(shapes, zone) for zone in (inside, reach))
        found = _with_the_rest(sparse.vstack([within, (near - within).maximum(0)], format="csr"))
        known.append((shapes, found))
        return found

    return Partition(["inside", "near", "outside"], shares, title)


def named_regions(source: Any, column: str | None, cells: GeoDataFrame) -> Partition:
    """A polygon layer's features, joined by name. Ground that two claim goes to the earlier."""
    features, name = read_features(source), source_name(source)
    features = features[shapely.get_dimensions(features.geometry.to_numpy()) == 2]
    if features.empty:
        raise InputError(f"{name} has no polygons. Regions must be areas.")
    names = _region_names(features, column, name)
    regions = features[[features.geometry.name]].dissolve(names, sort=False)
    labels, shapes = regions.index.tolist(), regions.geometry.to_numpy()
    tree, apart = shapely.STRtree(shapes), shapes.copy()
    for index, shape in enumerate(shapes):
        if earlier := [other for other in tree.query(shape, predicate="intersects") if other < index]:
            apart[index] = shape.difference(shapely.union_all(shapes[earlier]))
    if cut := np.flatnonzero(shapely.area(apart) < 0.999 * shapely.area(shapes)).tolist():
        warn(
            f"In {name}, these regions overlap earlier ones, which keep the shared ground so that totals "
            f"add up: {listing(labels[index] for index in cut)}."
        )
    separate = GeoDataFrame(geometry=GeoSeries(polygonal(apart), crs=regions.crs))
    on_map = area_shares(cells, separate)
    present = np.flatnonzero(on_map.sum(axis=1) > _ROUNDING)
    if not present.size:
        raise InputError(f"No region of {name} lies on the result's map. Check the file and its CRS.")

    def shares(shapes: GeoDataFrame) -> sparse.csr_array:
        return _with_the_rest(
            (on_map if same_shapes(shapes, cells) else area_shares(shapes, separate))[present]
        )

    rest = f"{ELSEWHERE} (in no region)" if ELSEWHERE in labels else ELSEWHERE
    return Partition([*(labels[index] for index in present), rest], shares)


def _region_names(features: GeoDataFrame, column: str | None, source: str) -> np.ndarray:
    """From the given column, else one called "name", else the first of text, else by number."""
    columns = features.columns.drop(features.geometry.name)
    if column is None:
        texts = [name for name in columns if features[name].dtype.kind == "O"]
        column = min(texts, key=lambda name: "name" not in str(name).lower(), default=None)
    if column is None:
        return np.array([f"Region {index + 1}" for index in features.index])
    if column not in columns:
        raise InputError(f'{source} has no column "{column}". {suggestion(column, columns)}')
    return features[column].astype(object).fillna("Unnamed").astype(str).to_numpy()


def _with_the_rest(shares: sparse.csr_array) -> sparse.csr_array:
    """Add a row for what no region holds. Slivers left by rounding go, and the columns then sum to 1."""
    whole = sparse.vstack([shares, sparse.csr_array(1 - shares.sum(axis=0)[None])], format="csr")
    whole.data[whole.data < _ROUNDING] = 0
    return (whole * (1 / whole.sum(axis=0))).tocsr()
