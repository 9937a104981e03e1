"""Ecospace scales each fleet's total effort in the third month, and does not scale its costs."""

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.fishery.penalty import Penalties
from pypath_geo.numerics.arrays import Floats


class EcospaceEffort(Effort):
    def update(self, month: int, months_done: int) -> None:
        if self.predicted and months_done == 2:
            self._fit_scale()
        super().update(month, months_done)

    def usual_spending(self, f: int) -> float:
        """That of an even effort of 1, wherever the fleet does fish."""
        return 1.0

    def marketed(self, maps: Floats) -> Floats:
        """It values the catch as if effort were spread over the whole of a partly workable cell."""
        return maps * self._state.grounds[:, : maps.shape[1]]

    def _within_zones(self, f: int, pressure: Floats) -> Floats:
        return pressure

    def _start_scale(self) -> None:
        self.scale[:] = (self._grounds * self.share).sum(axis=1)

    def _sold_and_worked(self, f: int) -> tuple[Floats, Floats]:
        """It weighs the cells as if discards sold, and as if all of a workable cell could be worked."""
        fleet = self._model.fleets[f]
        return fleet.landings + fleet.discards, 1.0 * (self._grounds[f] > 0)


class EcospacePenalties(Penalties):
    def _strength(self) -> float:
        """It sums catches and targets over the cells, so that the penalty weakens as their number grows."""
        return self._rules.power / len(self._effort.share)
