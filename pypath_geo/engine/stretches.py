"""The cells in stretches, each of which is one task.

Every step divides the cells in their order, so a thread keeps the same cells, and they stay in its cache.
A sum over the map is taken by stretch, then over the stretches, whose number depends on the cells alone.
"""

from pypath_geo.engine.compiling import kernel
from pypath_geo.engine.inputs import Floats
from pypath_geo.engine.lanes import WIDTH, filled

CELLS_PER_STRETCH = 128  # or more, on a large grid
MOST_STRETCHES = 64


@kernel
def stretches(rows: Floats) -> int:
    """How many there are in an array of [row, padded cell]."""
    return int(max(1, min(rows.shape[1] // (2 * CELLS_PER_STRETCH) * 2, MOST_STRETCHES)))


@kernel
def cells_in(stretch: int, rows: Floats) -> range:
    """The first cell of each of its lanes."""
    lanes, count = rows.shape[1] // WIDTH, stretches(rows)
    return range(lanes * stretch // count * WIDTH, lanes * (stretch + 1) // count * WIDTH, WIDTH)


def partial_sums(rows: Floats, count: int) -> Floats:
    """[stretch, sum]."""
    return filled(stretches(rows), count)


@kernel
def whole(sums: Floats, number: int) -> float:
    """One of the `partial_sums`, over all stretches."""
    summed = 0.0
    for stretch in range(len(sums)):
        summed += sums[stretch, number]
    return summed
