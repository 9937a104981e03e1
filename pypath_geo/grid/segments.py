"""The straight pieces of the cells' outlines, each with the cell on either side."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pypath_geo.geometry.antimeridian import full_turn
from pypath_geo.geometry.geodesy import STEP_M, WGS84, lonlat, rings_of, unit_m

OUTSIDE = -1
_ROUNDING_M = 0.001  # edges this close are one edge
_SEAM_M = 10.0  # files cut at the antimeridian often stop just short of it
_CHUNK = 10_000


class Segments(NamedTuple):
    start: np.ndarray  # [segment, (x, y)]
    end: np.ndarray
    left: np.ndarray  # a cell
    right: np.ndarray  # another cell, or OUTSIDE

    def take(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(column[rows] for column in self))

    def lines(self) -> np.ndarray:
        return shapely.linestrings(np.stack([self.start, self.end], axis=1))

    def part(self, low: np.ndarray, high: np.ndarray) -> Self:
        """Each segment between two shares of its length."""
        along = self.end - self.start
        return self._replace(start=self.start + low[:, None] * along, end=self.start + high[:, None] * along)

    def split(self, longest: np.ndarray | float) -> tuple[Self, np.ndarray]:
        """Equal pieces no longer than this, in units of the CRS, and the segment that each is from."""
        count = np.ceil(np.hypot(*(self.end - self.start).T) / longest).astype(int).clip(1)
        parent = np.repeat(np.arange(len(count)), count)
        place = np.arange(len(parent)) - (np.cumsum(count) - count)[parent]
        return self.take(parent).part(place / count[parent], (place + 1) / count[parent]), parent


def segments_of(shapes: np.ndarray, crs: CRS) -> Segments:
    """Every stretch of border or outline of a coverage, once."""
    edges = _joined([_edges(shapes[at : at + _CHUNK], at) for at in range(0, len(shapes), _CHUNK)])
    one, other = _twins(edges)
    alone = np.ones(len(edges.left), dtype=bool)
    alone[one] = alone[other] = False
    found = _joined([edges.take(one)._replace(right=edges.left[other]), *_alongside(edges.take(alone), crs)])
    return found.take(found.left != found.right)


def lengths_and_normals(segments: Segments, crs: CRS) -> np.ndarray:
    """Rows of true length in km, and the (east, north) unit normal from left to right summed along it."""
    sums = np.zeros((len(segments.left), 3))
    for at in range(0, len(sums), _CHUNK):
        pieces, parent = segments.take(slice(at, at + _CHUNK)).split(STEP_M / unit_m(crs))
        out, back, metres = WGS84.inv(*lonlat(pieces.start, crs).T, *lonlat(pieces.end, crs).T)
        heading = np.angle(np.exp(1j * np.radians(out)) - np.exp(1j * np.radians(back)))
        for column, factor in enumerate((1, np.cos(heading), -np.sin(heading))):
            sums[at : at + _CHUNK, column] = np.bincount(parent, factor * metres / 1000)
    if len(sums) and not crs.is_geographic and _is_mirrored(segments.start[0], crs):
        sums[:, 1:] *= -1
    return sums


def _is_mirrored(xy: np.ndarray, crs: CRS) -> bool:
    """Whether left on the map is right on the ground, as in a CRS of southing and westing."""
    to_x, to_y = WGS84.inv(*lonlat(np.array([xy, xy]), crs).T, *lonlat(xy + np.eye(2), crs).T)[0]
    return bool(np.sin(np.radians(to_x - to_y)) < 0)


def _joined(many: list[Segments]) -> Segments:
    return Segments(*(np.concatenate(columns) for columns in zip(*many, strict=True)))


def _edges(shapes: np.ndarray, first: int) -> Segments:
    xy, ring, shape, _ = rings_of(shapes)
    at = np.flatnonzero((ring[:-1] == ring[1:]) & (xy[:-1] != xy[1:]).any(axis=1))
    return Segments(xy[at], xy[at + 1], first + shape[ring[at]], np.full(len(at), OUTSIDE))


def _twins(edges: Segments) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of edges that have the same two ends."""
    vertex, known = pd.factorize(np.concatenate([edges.start, edges.end]).view(np.complex128).ravel())
    start, end = np.split(vertex, 2)
    key = np.minimum(start, end) * len(known) + np.maximum(start, end)
    order = np.argsort(key, kind="stable")
    same = np.flatnonzero(np.diff(key[order]) == 0)
    return order[same], order[same + 1]


def _alongside(edges: Segments, crs: CRS) -> list[Segments]:
    """Sort edges without a twin into borders (at T-junctions and across the antimeridian) and outline."""
    tree = shapely.STRtree(edges.lines())
    searches = [(0.0, _ROUNDING_M)] + ([(turn, _SEAM_M)] if (turn := full_turn(crs)) else [])
    found, covered = [], []
    for shift, metres in searches:
        reach = metres / unit_m(crs)
        moved = edges._replace(start=edges.start + np.array([shift, 0]), end=edges.end + np.array([shift, 0]))
        low, high = np.minimum(moved.start, moved.end) - reach, np.maximum(moved.start, moved.end) + reach
        mine, theirs = tree.query(shapely.box(*low.T, *high.T))
        if not shift:
            mine, theirs = mine[mine < theirs], theirs[mine < theirs]
        on_mine = _shared_span(moved.take(mine), edges.take(theirs), reach)
        on_theirs = _shared_span(edges.take(theirs), moved.take(mine), reach)
        meet = (on_mine[0] < on_mine[1]) & (on_theirs[0] < on_theirs[1])
        mine, theirs, on_mine, on_theirs = mine[meet], theirs[meet], on_mine[:, meet], on_theirs[:, meet]
        found.append(edges.take(mine).part(*on_mine)._replace(right=edges.left[theirs]))
        covered += [np.vstack([mine, on_mine]), np.vstack([theirs, on_theirs])]
    return [*found, _remainder(edges, np.hstack(covered))]


def _shared_span(mine: Segments, theirs: Segments, reach: float) -> np.ndarray:
    """From and to which share of each of my segments theirs runs the other way along it; else 0 to 0."""
    origin, my_end, their_start, their_end = (
        xy[:, 0] + 1j * xy[:, 1] for xy in (mine.start, mine.end, theirs.start, theirs.end)
    )
    length = np.abs(my_end - origin)
    # In these coordinates my segment runs from 0 to 1 along the real axis.
    near, far = (their_end - origin) / (my_end - origin), (their_start - origin) / (my_end - origin)
    span = np.array([near.real, far.real]).clip(0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        apart = np.abs(near.imag + (span - near.real) * (far - near).imag / (far - near).real).max(axis=0)
    return np.where((apart * length <= reach) & ((span[1] - span[0]) * length > reach), span, 0)


def _remainder(edges: Segments, covered: np.ndarray) -> Segments:
    """What is left of the edges without these spans, given as rows of edge, from and to."""
    count = len(edges.left)
    ends = [np.vstack([np.arange(count), np.full((2, count), share)]) for share in (0.0, 1.0)]
    spans = np.hstack([covered, *ends])
    edge, low, high = spans[:, np.lexsort(spans[::-1])]
    gap = np.flatnonzero((edge[:-1] == edge[1:]) & (low[1:] - high[:-1] > 1e-9))
    return edges.take(edge[gap].astype(int)).part(high[gap], low[gap + 1])
