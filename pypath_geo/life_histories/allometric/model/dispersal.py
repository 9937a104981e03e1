"""The monthly wandering of the young, and of adults that have grown thin."""

from functools import reduce
from operator import add

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import SuperLU, splu

from pypath_geo import allometry
from pypath_geo.ibm.packets import Packets
from pypath_geo.life_histories.allometric.model import life
from pypath_geo.life_histories.allometric.model.inputs import Community
from pypath_geo.numerics.edges import Edges

_FEWEST = 1e-30  # animals; the mean traits of fewer would be lost to rounding


class Dispersal:
    """Diffusion whose root-mean-square distance in a month is the dispersal speed, on any cells.

    Each cell gets its exact share of a cohort. If cohorts moved whole and by chance, the few small animals
    that cross a border would nearly always be none, and a cell that had lost them would stay empty for years.
    """

    def __init__(self, community: Community, edges: Edges) -> None:
        self._community, self._cells = community, edges.cells
        rates = edges.graph(edges.width / (edges.steps * community.space.mixing_length))
        self._outflow = diags_array(rates.sum(axis=1)) - rates.T  # of numbers, at a diffusivity of 1
        self._steps: dict[int, SuperLU] = {}  # by mass, to the nearest power of two

    def moved(self, cohorts: Packets) -> Packets:
        thin = cohorts["weight"] < self._community.constants.dispersal_threshold * cohorts["peak"]
        leaving = thin | (cohorts["maturity"] == 0)
        octaves = np.rint(np.log2(cohorts["weight"])).astype(np.int64)
        spread = (self._spread(cohorts[leaving & (octaves == o)], o) for o in np.unique(octaves[leaving]))
        return reduce(add, spread, cohorts[~leaving])

    def _spread(self, movers: Packets, octave: int) -> Packets:
        """Those of one class would merge on arrival, so they move as maps of their summed traits."""
        traits = [name for name in movers.columns if name not in ("cell", "number")]
        classes, column = np.unique(life.classes(self._community, movers), return_inverse=True)
        each = np.column_stack([np.ones(len(movers)), *(movers[name] for name in traits)])
        sums = np.zeros((self._cells, len(classes), each.shape[1]))
        np.add.at(sums, (movers["cell"], column), movers["number"][:, None] * each)
        sums = self._step(octave).solve(sums.reshape(self._cells, -1)).reshape(sums.shape)
        cell, column = np.nonzero(sums[..., 0] > _FEWEST)
        number, *summed = sums[cell, column].T
        return Packets(
            cell, number, **{name: total / number for name, total in zip(traits, summed, strict=True)}
        )

    def _step(self, octave: int) -> SuperLU:
        if octave not in self._steps:
            km = allometry.dispersal_speed(2.0**octave, self._community.constants)
            self._steps[octave] = splu(
                (diags_array(np.ones(self._cells)) + km**2 / 4 * self._outflow).tocsc()
            )
        return self._steps[octave]
