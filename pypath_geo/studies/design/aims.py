"""What a design is scored by, and what it must keep."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.results.scales import SMALL
from pypath_geo.scenario.keys.names import known_name
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.studies.design.keys import DesignStudy, Outcomes

TOTAL_VALUE = ("total_value", "All fleets")
_KINDS = {
    "biomass": "group",
    "catch": "group",
    "fleet_profit": "fleet with costs named",
    "indicators": "indicator with its traits named",
}


def with_total(means: "pd.Series[float]") -> "pd.Series[float]":
    """Outcomes by (variable, name), and the value of all landings."""
    total = pd.Series({TOTAL_VALUE: means[means.index.get_level_values(0) == "fleet_value"].sum()})
    return pd.concat([means, total])


def changes(outcomes: Floats, baseline: Floats) -> Floats:
    """As shares of the baseline's size, so that a smaller loss is a gain. 0 where it has none."""
    return np.divide(outcomes - baseline, abs(baseline), out=np.zeros_like(baseline), where=baseline != 0)


@dataclass(frozen=True)
class Aims:
    """Each is a weighted sum of the outcomes' changes. The first is the score."""

    weights: Floats  # [aim, outcome]
    least: Floats  # of each aim after the first
    labels: list[str]  # of those

    @classmethod
    def of(cls, given: DesignStudy, baseline: "pd.Series[float]") -> "Aims":
        score, kept = (_resolved(getattr(given, key), key, baseline) for key in ("maximise", "at_least"))
        if not any(score.values()):
            raise InputError("maximise: give some outcome a weight, such as biomass = { Cod = 1 }.")
        weights = np.zeros((1 + len(kept), len(baseline)))
        weights[0, list(score)] = list(score.values())
        weights[range(1, len(weights)), list(kept)] = 1
        labels = [f"{variable} of {name}" for variable, name in baseline.index[list(kept)]]
        return cls(weights, np.array(list(kept.values()), float) - 1, labels)

    def shortfalls(self, values: Floats) -> Floats:
        """By how much each of [..., aim] misses what it must keep."""
        return np.maximum(self.least - values[..., 1:] - 1e-12, 0)


def _resolved(given: Outcomes, table: str, baseline: "pd.Series[float]") -> dict[int, float]:
    """By the outcome's position. "*" stands for all that the baseline has some of."""
    numbers: dict[int, float] = {}
    for variable, stated in given:
        named = stated if isinstance(stated, dict) else {} if stated is None else {ALL: stated}
        for name, number in sorted(named.items(), key=lambda item: item[0] != ALL):
            own = baseline[baseline.index.get_level_values(0) == variable].droplevel(0)
            try:
                if variable == "fleet_profit" and own.empty:
                    raise InputError(
                        "no fleet has costs, so profit is unknown. Give the fleets a variable_cost."
                    )
                kind = _KINDS.get(variable, "fleet")
                names = list(own.index[own != 0]) if name == ALL else [known_name(name, own.index, kind)]
                if not own[names].any():
                    raise InputError("the baseline has none of it, so there is no change to measure.")
                if variable == "fleet_profit":
                    _check_margins(own[names], baseline)
            except InputError as error:
                raise InputError(f"{table}.{variable}{'' if name == ALL else f'.{name}'}: {error}") from error
            numbers |= {baseline.index.get_loc((variable, each)): number for each in names}
    return numbers


def _check_margins(profits: "pd.Series[float]", baseline: "pd.Series[float]") -> None:
    """A share of next to nothing would outweigh every other aim."""
    for fleet, profit in profits.items():
        if abs(profit) < SMALL / 100 * baseline["fleet_value", fleet]:
            raise InputError(
                f"{fleet} only breaks even in the baseline, so a share of its profit means nothing. "
                "Aim at its fleet_value instead."
            )
