"""Equal squares and hexagons over the water of a plane."""

from typing import NamedTuple

import numpy as np
import shapely

from pypath_geo.grid.generators.plane import Plane

_BLOCK = 8  # tiles across each square that is tested for water


class Lattice(NamedTuple):
    """Vertices are whole numbers of steps, so that neighbours compute exactly the same ones."""

    name: str
    step: tuple[float, float]  # in x and y, for centres 1 apart
    pitch: tuple[int, int]  # steps from one tile to the next, and from one row to the next
    stagger: int  # steps by which odd rows are shifted
    corners: list[tuple[int, int]]

    @property
    def tile_area(self) -> float:
        return float(np.prod(self.step) * np.prod(self.pitch))


SQUARES = Lattice("Squares", (1, 1), (1, 1), 0, [(0, 0), (1, 0), (1, 1), (0, 1)])
HEXAGONS = Lattice(
    "Hexagons", (1 / 2, 1 / 12**0.5), (2, 3), 1, [(1, -1), (2, 0), (2, 2), (1, 3), (0, 2), (0, 0)]
)


def lattice_tiles(lattice: Lattice, plane: Plane, km: float) -> np.ndarray:
    """Tiles whose centres are `km` apart, row by row from the north-west."""
    origin, step = np.array(plane.water.bounds[:2]), np.array(lattice.step) * km * plane.km
    pitch = step * lattice.pitch
    corners, side = plane.wet_squares(_BLOCK * km * plane.km, lambda *_: False)[-1]
    first = np.floor((corners - origin) / pitch).astype(np.int64) - 1
    across, up = np.ceil(side / pitch).astype(int) + 3
    column, row = (
        first[:, axis, None] + offsets.ravel() for axis, offsets in enumerate(np.mgrid[:across, :up])
    )
    width = column.max() + 2
    row, column = np.divmod(np.unique(-row * width + column + 1), width)
    anchors = np.column_stack(
        [(column - 1) * lattice.pitch[0] + row % 2 * lattice.stagger, -row * lattice.pitch[1]]
    )
    return shapely.polygons(origin + (anchors[:, None] + np.array(lattice.corners)) * step)
