"""Movement works on packs: WIDTH rows of the state at once, as masses with a row in each lane."""

from collections.abc import Callable, Collection
from typing import TypeAlias

import numpy as np

from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import WIDTH, get, put, square, transpose

LEAST_DENSITY = 1e-20  # movement leaves no cell with less, so that ratios of densities stay defined
# For a row: the per-capita rates (1/year) of each crossing, and of leaving the map from each cell.
Rates: TypeAlias = Callable[[int], tuple[Floats, Floats | float]]


def arrange(steps: dict[int, float], varying: Collection[int]) -> tuple[Ints, Floats]:
    """The row (-1 for none) and the step in each [pack, lane]. Rows whose rates vary share packs."""
    ordered = sorted(steps, key=varying.__contains__)
    rows = np.array([*ordered, *[-1] * (-len(ordered) % WIDTH)]).reshape(-1, WIDTH)
    return rows, np.array([steps.get(row, 1.0) for row in rows.flat]).reshape(rows.shape)


@kernel
def to_pack(cells: range, density: Floats, area: Floats, rows: Ints, place: Ints, mass: Floats) -> None:
    """`cells` are the first of some lanes, and `mass` is [place, lane]."""
    tile = square()
    for cell in cells:
        for slot in range(WIDTH):
            put(
                tile,
                slot,
                0,
                get(density, rows[slot] if rows[slot] >= 0 else rows[0], cell) * get(area, 0, cell),
            )
        transpose(tile)
        for offset in range(min(WIDTH, len(place) - cell)):
            put(mass, place[cell + offset], 0, get(tile, offset))


@kernel
def from_pack(
    cells: range,
    mass: Floats,
    area: Floats,
    rows: Ints,
    years: Floats,
    place: Ints,
    density: Floats,
    gained: Floats,
) -> None:
    """Replace the densities, and put their change per year in `gained`."""
    tile = square()
    for cell in cells:
        for offset in range(WIDTH):
            put(tile, offset, 0, get(mass, place[min(cell + offset, len(place) - 1)]))
        transpose(tile)
        size = get(area, 0, cell)
        per_area = size / max(size * size, 1e-300)  # 0 in the padding
        for slot in range(WIDTH):
            if rows[slot] >= 0:
                moved = get(tile, slot) * per_area
                put(gained, rows[slot], cell, (moved - get(density, rows[slot], cell)) * (1 / years[slot]))
                put(density, rows[slot], cell, max(moved, LEAST_DENSITY))
