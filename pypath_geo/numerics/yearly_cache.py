"""Remembering a year's work, since layers so often repeat from year to year."""

from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Outcome = TypeVar("Outcome")
MOST_BYTES = 4e6  # for one month's outcome
MOST_MISSES = 36  # in a row, after which nothing is expected to repeat


class YearlyCache(Generic[Outcome]):
    """Keeps the outcomes of the first twelve different inputs, if they are small enough and come again."""

    def __init__(self, bytes_each: float) -> None:
        self.room = 12 if bytes_each <= MOST_BYTES else 0  # for this many more
        self._kept: list[tuple[float, NDArray[Any], Outcome]] = []
        self._misses = 0

    def find(self, given: NDArray[Any]) -> Outcome | None:
        summed = given.sum() if self._kept else 0
        for kept_sum, kept, outcome in self._kept:
            if summed == kept_sum and np.array_equal(given, kept):
                self._misses = 0
                return outcome
        self._misses += 1
        if self._misses > MOST_MISSES:
            self._kept.clear()
        return None

    def keep(self, outcome: Outcome, given: NDArray[Any]) -> Outcome:
        """The outcome must depend on the input alone, and must not be changed afterwards."""
        if self.room:
            self.room -= 1
            self._kept.append((given.sum(), given.copy(), outcome))
        return outcome
