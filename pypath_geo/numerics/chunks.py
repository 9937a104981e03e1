"""The cells in chunks, each of which is one task.

Every step divides the cells in their order, so a thread keeps the same cells, and they stay in its cache.
A sum over the map is taken by chunk, then over the chunks, whose number depends on the cells alone.
"""

from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import WIDTH, filled

CELLS_PER_CHUNK = 128  # or more, on a large grid
MOST_CHUNKS = 64


@kernel
def chunk_count(rows: Floats) -> int:
    """How many there are in an array of [row, padded cell]."""
    return int(max(1, min(rows.shape[1] // (2 * CELLS_PER_CHUNK) * 2, MOST_CHUNKS)))


@kernel
def cells_in(chunk: int, rows: Floats) -> range:
    """The first cell of each of its lanes."""
    lanes, count = rows.shape[1] // WIDTH, chunk_count(rows)
    return range(lanes * chunk // count * WIDTH, lanes * (chunk + 1) // count * WIDTH, WIDTH)


def partial_sums(rows: Floats, count: int) -> Floats:
    """[chunk, sum]."""
    return filled(chunk_count(rows), count)


@kernel
def whole(sums: Floats, number: int) -> float:
    """One of the `partial_sums`, over all chunks."""
    summed = 0.0
    for chunk in range(len(sums)):
        summed += sums[chunk, number]
    return summed
