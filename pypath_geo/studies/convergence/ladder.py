"""A series of ever finer runs, and which of them are fine enough."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.studies.convergence.figures import Figures

LEAST_REFINEMENTS = 2  # one alone can agree by accident, and shows only half of the error


class Resolution(NamedTuple):
    cells: int
    cell_km: float  # the square root of their mean area
    steps_per_month: int
    mixing_length_km: float

    def __str__(self) -> str:
        cells = f"{self.cells:,} cells, " if self.cells else ""
        return f"{cells}{self.steps_per_month} step{'s' * (self.steps_per_month > 1)} a month"


@dataclass
class Ladder:
    kind: str  # "space" or "time"
    own: Resolution  # the scenario's, which is not among the levels if its run failed
    names: list[tuple[str, str]]  # of the figures: a variable and a group
    tolerance: float
    effect_tolerance: float
    levels: dict[Resolution, Figures] = field(default_factory=dict)  # coarsest first
    unstated: tuple[Resolution, Figures] | None = None  # the finest, with a mixing length that followed it

    @property
    def key(self) -> str:
        return "cell_km" if self.kind == "space" else "steps_per_month"

    @property
    def finest(self) -> Figures:
        return [*self.levels.values()][-1]

    @property
    def enough(self) -> Resolution | None:
        """The coarsest level from which all are near the finest. None if even the one before it is not."""
        found = None
        for resolution, figures in reversed([*self.levels.items()][:-1]):
            if self.excess(figures) > 1:
                break
            found = resolution
        return found

    @property
    def settled(self) -> bool:
        """Whether the finest run can stand for the limit. It is about as far from that as it last moved."""
        return len(self.levels) > LEAST_REFINEMENTS and self.excess([*self.levels.values()][-2]) <= 0.5

    def excess(self, figures: Figures) -> float:
        """The largest difference from the finest run that is not chance, as a multiple of its tolerance."""
        return max(
            figures.totals_gap(self.finest).clear.max() / self.tolerance,
            figures.effects_gap(self.finest).clear.max() / self.effect_tolerance,
        )

    def table(self) -> pd.DataFrame:
        rows = []
        for resolution, figures in [*self.levels.items(), *filter(None, [self.unstated])]:
            gap, closed = figures.totals_gap(self.finest), figures.unclosed is not None
            columns = {
                "refined": self.kind,
                **resolution._asdict(),
                **pd.DataFrame(self.names, columns=["variable", "group"]),
                "total": figures.totals[:, -1].mean(axis=0),
                "error": gap.size,
                "chance": gap.chance,
                "effect": figures.effects.mean(axis=0) if closed else np.nan,
            }
            rows.append(pd.DataFrame(columns))
        return pd.concat(rows)
