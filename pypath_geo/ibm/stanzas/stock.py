"""What the food web needs of one multi-stanza group, whether it is held as packets or as age maps."""

from typing import Protocol

from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.populations import Arrays, Clock
from pypath_geo.numerics.arrays import Floats

# What is summed over a stanza's animals in each cell.
KINDS = 6
BIOMASS, SEARCH, EGGS, NUMBERS, YEARS, USUAL_BIOMASS = range(KINDS)


class Stock(Protocol):
    """Amounts are what a cell holds, per km² of the whole map."""

    ages: AgeStructure

    def effective_packets(self) -> Floats:
        """By stanza: the number of equal packets that would map its biomass as precisely."""
        ...

    def live(self, clock: Clock, new_rates: set[int], survival: Floats, relative_intake: Floats) -> None:
        """Survive and grow by rates of [stanza, cell], move, and age a month. Age 0 is left empty."""
        ...

    def count(self, sums: Floats) -> None:
        """Fill in [kind, stanza, cell]."""
        ...

    def heavier_than(self, weight: float) -> Floats:
        """[stanza, cell]: the biomass of animals above this share of the asymptotic weight."""
        ...

    def recruit(self, clock: Clock, number: float, amounts: Floats) -> Floats:
        """Settle the newborn in proportion to the amounts. Returns their numbers by cell."""
        ...

    def scale(self, stanza: int, factor: Floats) -> None:
        """Multiply a stanza's numbers by a factor for each cell."""
        ...

    def numbers_at(self, ages: range) -> Floats:
        """[age, cell] before the last stanza, or [age, 1] for the whole map if cells are left to chance."""
        ...

    def take_rows(self) -> dict[str, Arrays]: ...

    def snapshot(self) -> Arrays: ...

    def restore(self, arrays: Arrays) -> None: ...
