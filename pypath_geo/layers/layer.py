"""A value for every cell, in any month."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pypath_geo.layers.gaps import Gaps
from pypath_geo.layers.steps import Timeline

# Gives the mean of the maps at these positions for each cell, with NaN for no data.
Reader = Callable[[Sequence[int]], NDArray[np.float64]]


class Layer:
    """A fixed map or a climatology is read at once. A dated series is read one step at a time."""

    def __init__(
        self, name: str, read: Reader, timeline: Timeline, gaps: Gaps, scale: float = 1, offset: float = 0
    ) -> None:
        self.name = name
        self.timeline = timeline
        self._read = read
        self._gaps = gaps
        self._scale, self._offset = scale, offset
        self._held: dict[int, NDArray[np.float64]] = {}
        self._keeps = timeline.repeats
        if timeline.repeats:
            for step in range(len(timeline.steps)):
                self.values(step)

    @property
    def varies(self) -> bool:
        return len(self.timeline.steps) > 1

    def at(self, year: int, month: int) -> NDArray[np.float64]:
        """Finite values per cell in a month from 1 to 12: the same array for as long as they hold."""
        return self.values(self.timeline.step(year, month))

    def check_span(self, first_year: int, last_year: int) -> None:
        """Warn or raise now if the layer cannot serve a run over these years."""
        self.timeline.check_span(first_year, last_year, self.name)
        self.at(last_year, 12)
        self.at(first_year, 1)

    def hold_span(self, first_year: int, last_year: int) -> None:
        """Read these years now and keep them, so that the files are not needed again."""
        self._keeps = True
        for year in range(first_year, last_year + 1):
            for month in range(1, 13):
                self.at(year, month)

    def values(self, step: int) -> NDArray[np.float64]:
        """Finite values per cell in one step of the timeline."""
        if step not in self._held:
            if not self._keeps:
                self._held.clear()
            name = f"{self.name} ({self.timeline.label(step)})" if self.varies else self.name
            values = self._read(self.timeline.steps[step]) * self._scale + self._offset
            self._held[step] = self._gaps.filled(values, name)
        return self._held[step]
