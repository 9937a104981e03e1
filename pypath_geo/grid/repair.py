"""Turning features into a coverage: polygons that do not overlap and that meet exactly."""

from collections import Counter

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.geometry.geodesy import ground_scale
from pypath_geo.geometry.shapes import made_valid, polygonal, polygons_of

MAX_OVERLAP = 0.01  # of the smaller cell
_ROW_NUMBERS = {"fid", "ogc_fid", "objectid", "oid", "id", "cell"}
_BATCH = 500


def only_polygons(frame: GeoDataFrame, name: str) -> GeoDataFrame:
    """The features that have an area."""
    shapes = polygonal(frame.geometry.to_numpy())
    flat = shapely.is_empty(shapes)
    if flat.all():
        kinds = listing(frame.geom_type.unique())
        raise InputError(f"{name} holds no polygons, only {kinds} features. Choose a polygon layer.")
    if flat.any():
        warn(f"Left out of {name} for being points or lines: feature {listing(frame.index[flat])}.")
    return frame.assign(geometry=GeoSeries(shapes, index=frame.index, crs=frame.crs))[~flat]


def repaired(frame: GeoDataFrame, tolerance_m: float, name: str) -> tuple[GeoDataFrame, Counter[str]]:
    """Drop repeats, close gaps and small overlaps, and refuse large overlaps. Also counts the repairs."""
    tolerance, squeeze = _in_units(tolerance_m, frame.geometry)
    shapes = _stretched(frame.geometry.to_numpy(), 1 / squeeze)
    faulty = ~shapely.is_empty(shapely.coverage_invalid_edges(shapes, gap_width=tolerance))
    if not faulty.any():
        return frame, Counter()

    repeats = _repeats(frame, faulty)
    if repeats.any():
        warn(f"Left out of {name} for repeating an earlier feature: feature {listing(frame.index[repeats])}.")
        frame, counts = repaired(frame[~repeats], tolerance_m, name)
        return frame, Counter({"repeated features left out": repeats.sum()}) + counts
    counts = Counter({"cells with gaps or unmatched edges": faulty.sum()})
    counts["small overlaps removed"] = _count_small_overlaps(frame, shapes, np.flatnonzero(faulty), name)
    shapes = _stretched(_cleaned_around(shapes, faulty, tolerance), squeeze)
    if (lost := shapely.is_empty(shapes)).any():
        raise InputError(f"Too thin to be a cell in {name}: feature {listing(frame.index[lost])}. Delete it.")
    return frame.assign(geometry=GeoSeries(shapes, index=frame.index, crs=frame.crs)), counts


def dissolved(polygons: GeoSeries, tolerance_m: float) -> np.ndarray:
    """The union of polygons, as single polygons, without the hairline gaps between them."""
    tolerance, squeeze = _in_units(tolerance_m, polygons)
    shapes = polygons.to_numpy()
    if len(shapes) > 1:
        shapes = _stretched(shapes, 1 / squeeze)
        if not shapely.coverage_is_valid(shapes, gap_width=tolerance):
            shapes = _snapped(shapes, tolerance, tolerance)
        shapes = _stretched(np.array([shapely.union_all(shapes)]), squeeze)
    return polygons_of(shapes)[0]


def _in_units(tolerance_m: float, polygons: GeoSeries) -> tuple[float, float]:
    """The tolerance in units of y, and how many units of x are as long as one of y."""
    if not 0 <= tolerance_m < np.inf:
        raise InputError(f"tolerance_m must be 0 or more metres, not {tolerance_m}.")
    x_m, y_m = ground_scale(polygons.to_numpy(), polygons.crs)
    if not polygons.crs.is_geographic:
        return tolerance_m / np.sqrt(x_m * y_m), 1.0
    # Scaling by a power of two is undone without rounding, and is near enough.
    return tolerance_m / y_m, 2 ** np.ceil(np.log2(min(y_m / x_m, 64)) - 0.1)


def _stretched(shapes: np.ndarray, factor: float) -> np.ndarray:
    return shapes if factor == 1 else shapely.transform(shapes, lambda xy: xy * [factor, 1])


def _cleaned_around(shapes: np.ndarray, faulty: np.ndarray, tolerance: float) -> np.ndarray:
    """Clean only around the gaps and overlaps if they are few, and those cells then still fit the rest."""
    if faulty.mean() < 0.01:
        tree = shapely.STRtree(shapes)
        near = np.unique(tree.query(shapes[faulty], "dwithin", 2 * tolerance)[1])
        around = np.unique(tree.query(shapes[near], "dwithin", 2 * tolerance)[1])
        clean = shapes.copy()
        clean[near] = _cleaned(shapes[near], tolerance)
        beyond = np.setdiff1d(around, near)
        if shapely.is_empty(
            shapely.coverage_invalid_edges(clean[np.r_[beyond, near]], gap_width=tolerance)[: len(beyond)]
        ).all():
            return clean
    return _cleaned(shapes, tolerance)


def _cleaned(shapes: np.ndarray, tolerance: float) -> np.ndarray:
    # Which vertex a snap keeps depends on the order of the cells, so fix that order by position.
    order = np.lexsort([shapely.area(shapes), *shapely.bounds(shapes).T])
    shapes = shapes[order]
    clean = _snapped(shapes, tolerance, tolerance)
    # Snapping flattens a cell that is thinner than the tolerance. Carve it out of its neighbours again.
    if (thin := shapely.area(clean) < 0.5 * shapely.area(shapes)).any():
        slivers = shapes[thin]
        for sliver, cell in shapely.STRtree(clean).query(slivers, "intersects").T:
            clean[cell] = clean[cell] - slivers[sliver]
        clean[thin] = slivers
        clean = _snapped(polygonal(clean), tolerance, 0.0)
    return clean[np.argsort(order)]


def _snapped(shapes: np.ndarray, gap: float, snap: float) -> np.ndarray:
    return polygonal(made_valid(shapely.coverage_clean(shapes, gap_width=gap, snapping_distance=snap)))


def _repeats(frame: GeoDataFrame, suspect: np.ndarray) -> np.ndarray:
    """Which features have an earlier one's shape and values, row numbers aside."""
    columns = [name for name in frame.columns if str(name).lower() not in {*_ROW_NUMBERS, "geometry"}]
    table = pd.DataFrame(frame.loc[suspect, columns]).astype(str)
    table["geometry"] = shapely.to_wkb(shapely.normalize(frame.geometry.to_numpy()[suspect]))
    repeats = np.zeros(len(frame), dtype=bool)
    repeats[suspect] = table.duplicated()
    return repeats


def _count_small_overlaps(frame: GeoDataFrame, shapes: np.ndarray, suspects: np.ndarray, name: str) -> int:
    """Works in batches, so that a file in which everything overlaps is refused at once."""
    tree, area = shapely.STRtree(shapes), shapely.area(shapes)
    is_suspect = np.isin(np.arange(len(shapes)), suspects)
    count = 0
    for batch in np.split(suspects, [5, *range(_BATCH, len(suspects), _BATCH)]):
        first, b = tree.query(shapes[batch])
        a = batch[first]
        once = (a < b) | ~is_suspect[b]
        a, b = a[once], b[once]
        # Asking whether two insides meet is much quicker than measuring how far.
        mine = shapely.from_wkb(shapely.to_wkb(shapes[batch]))  # copies, as preparing holds memory
        shapely.prepare(mine)
        meet = shapely.relate_pattern(mine[first[once]], shapes[b], "T********")
        a, b = np.minimum(a, b)[meet], np.maximum(a, b)[meet]
        share = shapely.area(shapely.intersection(shapes[a], shapes[b])) / np.minimum(area[a], area[b])
        if (large := np.flatnonzero(share >= MAX_OVERLAP)).size:
            pairs = [
                f"{_label(frame, a[pair])} and {_label(frame, b[pair])} by {share[pair]:.0%}"
                for pair in large[np.argsort(-share[large], kind="stable")][:4]
            ]
            raise InputError(
                f"Features of {name} overlap: {'; '.join(pairs)} (counting from 1; share of the smaller). "
                "Cells must not overlap. Keep one set of polygons, or cut the overlaps away in a GIS."
            )
        count += int((share > 1e-12).sum())
    return count


def _label(frame: GeoDataFrame, position: int) -> str:
    values = frame.drop(columns="geometry").iloc[position : position + 1, :2]
    details = ", ".join(f"{column} = {str(value.iloc[0])[:40]}" for column, value in values.items())
    return f"feature {frame.index[position]}" + (f" ({details})" if details else "")
