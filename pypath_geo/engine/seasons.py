"""Remembering a year's work, since layers so often repeat from year to year."""

from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Outcome = TypeVar("Outcome")
MOST_BYTES = 4e6  # for one month's outcome


class Seasons(Generic[Outcome]):
    """Keeps the outcomes of the first twelve different inputs, if they are small enough."""

    def __init__(self, bytes_each: float) -> None:
        self.room = 12 if bytes_each <= MOST_BYTES else 0  # for this many more
        self._kept: list[tuple[list[float], list[NDArray[Any]], Outcome]] = []

    def find(self, *inputs: NDArray[Any]) -> Outcome | None:
        sums = [float(array.sum()) for array in inputs] if self._kept else []
        for kept_sums, kept, outcome in self._kept:
            if sums == kept_sums and all(map(np.array_equal, inputs, kept)):
                return outcome
        return None

    def keep(self, outcome: Outcome, *inputs: NDArray[Any]) -> Outcome:
        """The outcome must depend on the inputs alone, and must not be changed afterwards."""
        if self.room:
            self.room -= 1
            self._kept.append(
                ([float(array.sum()) for array in inputs], [array.copy() for array in inputs], outcome)
            )
        return outcome
