"""An order in which to eliminate cells from the movement equations, and the couplings that this adds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import eye_array
from scipy.sparse.linalg import spilu

from pypath_geo.engine.compiling import compiled
from pypath_geo.engine.inputs import Ints
from pypath_geo.engine.waterways import Waterways


class Pattern(NamedTuple):
    """The cell in place k is coupled to the later places later[first[k] : first[k + 1]], in rising order."""

    place: Ints  # of each cell
    first: Ints
    later: NDArray[np.uint32]
    coupling: Ints  # of each crossing
    source: Ints  # the cell that each crossing leaves
    target: Ints


def eliminate(ways: Waterways) -> Pattern:
    graph = ways.graph(np.ones(len(ways.target)))
    dominant = (graph + (len(ways.target) + 1) * eye_array(ways.cells)).tocsc()
    # SuperLU is here only for its minimum-degree order, so it may drop every entry.
    order = spilu(
        dominant, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    )
    place = order.perm_c.astype(np.int64)
    return Pattern(
        place, *_couplings(place, np.argsort(place), ways.first, ways.target), ways.source, ways.target
    )


@compiled
def _couplings(
    place: Ints, cell_in: Ints, first_way: Ints, target: Ints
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
            for way in range(first_way[cell], first_way[cell + 1]):
                climber = place[target[way]]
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
        for way in range(first_way[cell], first_way[cell + 1]):
            here, there = place[cell], place[target[way]]
            coupling[way] = first[min(here, there)]
            while later[coupling[way]] != max(here, there):
                coupling[way] += 1
    return first, later, coupling
