"""Ecospace scales each fleet's total effort in the third month, rather than at the start."""

from pypath_geo.engine.effort import Effort
from pypath_geo.numerics.arrays import Floats


class EcospaceEffort(Effort):
    def update(self, month: int, months_done: int) -> None:
        if self._predicted and months_done == 2:
            self._fit_scale()
        super().update(month, months_done)

    def _start_scale(self) -> None:
        self.scale[:] = (self._grounds * self._share).sum(axis=1)

    def _sold_and_worked(self, f: int) -> tuple[Floats, Floats]:
        """It weighs the cells as if discards sold, and as if all of a workable cell could be worked."""
        fleet = self._model.fleets[f]
        return fleet.landings + fleet.discards, 1.0 * (self._grounds[f] > 0)
