"""The island, from a map string or from a grid with a landscape column."""

import textwrap
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray

from pypath_geo.biosim.annual_cycle import Paths
from pypath_geo.engine.inputs import Space
from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.geometry import geodesy
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.edges import Borders

LANDSCAPES = {"W": "Water", "L": "Lowland", "H": "Highland", "D": "Desert"}


@dataclass(frozen=True)
class Island:
    landscape: NDArray[np.str_]  # a letter per cell
    size: Floats  # in areas that grow f_max each
    paths: Paths
    outlines: GeoSeries
    shape: tuple[int, int] | None = None  # of a map string
    grid: Grid | None = None

    def cell_at(self, place: Any) -> int:
        """The land cell at a (row, column) from 1 of a map string, or with this number in a grid."""
        if self.shape:
            pair = isinstance(place, tuple | list) and len(place) == 2
            if not pair or not all(
                _within(index, 1, end) for index, end in zip(place, self.shape, strict=True)
            ):
                raise InputError(
                    f"There is no place {place!r}. Give (row, column), from (1, 1) to {self.shape}."
                )
            cell = (place[0] - 1) * self.shape[1] + place[1] - 1
        elif _within(place, 0, len(self.size) - 1):
            cell = place
        else:
            raise InputError(
                f"There is no place {place!r}. Give a cell's number, from 0 to {len(self.size) - 1}."
            )
        if self.landscape[cell] == "W":
            raise InputError(f"The place {place!r} is water. Put the animals on land.")
        return int(cell)


def _within(value: Any, first: int, last: int) -> bool:
    return isinstance(value, Integral) and first <= int(value) <= last


def from_text(text: Any) -> Island:
    lines = textwrap.dedent(text).strip("\r\n").splitlines() if isinstance(text, str) else []
    if not lines:
        raise InputError("The island map should be lines of the letters W, L, H and D, or a Grid.")
    for row, line in enumerate(lines, 1):
        if unknown := sorted(set(line) - set(LANDSCAPES)):
            raise InputError(f"Line {row} of the island map has {unknown[0]!r}. Use only W, L, H and D.")
        if len(line) != len(lines[0]):
            raise InputError(
                f"Line {row} of the island map has {len(line)} letters. Give it {len(lines[0])}, like line 1."
            )
        if set(line if row in (1, len(lines)) else line[0] + line[-1]) != {"W"}:
            raise InputError(
                f"Line {row} of the island map has land at the edge. Put W all round the island."
            )
    landscape = np.array(list("".join(lines)))
    cells, ones = np.arange(len(landscape)).reshape(len(lines), -1), np.ones(len(landscape))
    a, b = np.r_[cells[:-1].ravel(), cells[:, :-1].ravel()], np.r_[cells[1:].ravel(), cells[:, 1:].ravel()]
    row_of, column_of = np.divmod(cells.ravel(), cells.shape[1])
    squares = GeoSeries(shapely.box(column_of + 0.5, row_of + 0.5, column_of + 1.5, row_of + 1.5))
    paths = _paths(landscape, Borders(a, b, np.ones(len(a)), np.ones(len(a))), 4 * ones)
    return Island(landscape, ones, paths, squares, shape=(len(lines), len(lines[0])))


def from_grid(grid: Grid, column: str, reference_km2: float | None) -> Island:
    if column not in grid.cells:
        raise InputError(
            f'The grid has no column "{column}" of landscapes. {suggestion(column, grid.cells.columns)}'
        )
    letters = {text.casefold(): letter for letter, name in LANDSCAPES.items() for text in (letter, name)}
    texts = [str(text).strip().casefold() for text in grid.cells[column]]
    if unknown := [cell for cell, text in enumerate(texts) if text not in letters]:
        raise InputError(
            f'Column "{column}" should hold W, L, H or D, and does not in cells {listing(unknown)}.'
        )
    landscape, area = np.array([letters[text] for text in texts]), grid.cells["area_km2"].to_numpy()
    borders = Borders(*(grid.borders[name].to_numpy() for name in ("a", "b", "length_km", "distance_km")))
    shared = np.bincount(np.r_[borders.a, borders.b], np.tile(borders.length, 2), len(area))
    paths = _paths(landscape, borders, np.maximum(_perimeter_km(grid.cells.geometry), shared))
    land = area[landscape != "W"]
    reference_km2 = reference_km2 or (land.mean() if len(land) else 1.0)
    return Island(landscape, area / reference_km2, paths, grid.cells.geometry, grid=grid)


def _perimeter_km(outlines: GeoSeries) -> Floats:
    parts, cell = shapely.get_parts(geodesy.densified(outlines.to_numpy(), outlines.crs), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    points, joined = geodesy.lonlat(corners, outlines.crs), ring[1:] == ring[:-1]
    lengths = geodesy.distance_km(points[:-1][joined], points[1:][joined])
    return np.bincount(cell[part[ring[1:][joined]]], lengths, len(outlines)).astype(float)


def _paths(landscape: NDArray[np.str_], borders: Borders, perimeter: Floats) -> Paths:
    """An animal heads for a random point of its cell's perimeter, and crosses if land lies beyond."""
    dry = (landscape[borders.a] != "W") & (landscape[borders.b] != "W")
    borders = Borders(borders.a[dry], borders.b[dry], borders.length[dry], borders.distance[dry])
    # With perimeters in place of areas, a crossing's width is its share of the perimeter.
    edges = Space(perimeter, borders, mixing_length=1.0).edges
    return Paths(edges, edges.width)
