"""An order in which to eliminate cells from the movement equations, and the couplings that this adds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import spilu

from pypath_geo.numerics.arrays import Ints
from pypath_geo.numerics.compiling import compiled
from pypath_geo.numerics.edges import Edges

SEAM = 2  # the halves are parts 0 and 1
WORTH_RECUTTING = range(256, 5000)  # cells


class Pattern(NamedTuple):
    """The cell in place k is coupled to the later places later[first[k] : first[k + 1]], in rising order.

    The places of two halves of the map come first. They touch only through a seam, whose places come last.
    """

    place: Ints  # of each cell
    first: Ints
    later: NDArray[np.uint32]
    coupling: Ints  # of each edge
    source: Ints  # the cell that each edge leaves
    target: Ints
    second: int  # the second half's first place
    seam: int


def eliminate(edges: Edges) -> Pattern:
    """A coast makes one half less work than the other. On a small grid it is cheap to try other cuts."""
    cuts = (0.5, 0.43, 0.57) if edges.cells in WORTH_RECUTTING else (0.5,)
    return min((_pattern(edges, _parts(edges, cut)) for cut in cuts), key=_longest_path)


def _longest_path(pattern: Pattern) -> int:
    """The work of the larger half and the seam, where a place costs as much as three couplings."""
    bounds = np.array([0, pattern.second, pattern.seam, len(pattern.place)])
    first, second, seam = np.diff(pattern.first[bounds] + 3 * bounds)
    return int(max(first, second) + seam)


def _pattern(edges: Edges, part: Ints) -> Pattern:
    # Told that the seam's cells all touch, as they will in the end, the order leaves their neighbours late.
    ends = np.reshape(np.meshgrid(*[np.flatnonzero(part == SEAM).astype(np.int32)] * 2), (2, -1))
    graph = edges.graph(np.ones(len(edges.target)))
    graph += coo_array((np.ones(ends.shape[1]), tuple(ends)), graph.shape)
    dominant = (graph + (graph.sum() + 1) * eye_array(edges.cells)).tocsc()
    # SuperLU is here only for its minimum-degree order, so it may drop every entry.
    order = spilu(
        dominant, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    )
    cell_in = np.lexsort((order.perm_c, part))
    place, (second, seam) = np.argsort(cell_in), np.searchsorted(part[cell_in], [1, SEAM]).tolist()
    return Pattern(
        place,
        *_couplings(place, cell_in, edges.first, edges.target),
        edges.source,
        edges.target,
        second,
        seam,
    )


def _parts(edges: Edges, cut: float) -> Ints:
    """Each cell's half, or SEAM. `cut` is the first half's share of the cells.

    Halving the cells in their own order leaves each thread with the cells that it has in the other steps.
    If that seam is much longer, they are halved by distance through water. If both are long, they are not.
    """
    choices = [(4 * edges.cells**0.5, np.zeros(edges.cells, np.int64))]
    for rank, weight in ((np.arange(edges.cells), 0.5), (edges.rank_by_distance(), 1)):
        part = (rank >= cut * edges.cells).astype(np.int64)
        across = part[edges.source] < part[edges.target]
        seam = min(np.unique(edges.source[across]), np.unique(edges.target[across]), key=len)
        part[seam] = SEAM
        choices.append((weight * len(seam), part))
    return min(choices, key=lambda choice: choice[0])[1]


@compiled
def _couplings(
    place: Ints, cell_in: Ints, first_edge: Ints, target: Ints
) -> tuple[Ints, NDArray[np.uint32], Ints]:
    """Climb the elimination tree from each neighbour: once to count the couplings, once to list them."""
    cells = len(place)
    parent, seen = np.full(cells, -1), np.full(cells, -1)
    first, end = np.zeros(cells + 1, np.int64), np.zeros(cells, np.int64)
    later, coupling = np.empty(0, np.uint32), np.empty(len(target), np.int64)
    for listing in range(2):
        for k in range(cells):
            cell = cell_in[k]
            seen[k] = k
            for edge in range(first_edge[cell], first_edge[cell + 1]):
                climber = place[target[edge]]
                while climber < k and seen[climber] != k:
                    seen[climber] = k
                    if listing:
                        later[end[climber]] = k
                    end[climber] += 1
                    if parent[climber] < 0:
                        parent[climber] = k
                    climber = parent[climber]
        if not listing:
            for k in range(cells):
                first[k + 1] = first[k] + end[k]
                end[k] = first[k]
            later = np.empty(first[cells], np.uint32)
    for cell in range(cells):
        for edge in range(first_edge[cell], first_edge[cell + 1]):
            here, there = place[cell], place[target[edge]]
            coupling[edge] = first[min(here, there)]
            while later[coupling[edge]] != max(here, there):
                coupling[edge] += 1
    return first, later, coupling
