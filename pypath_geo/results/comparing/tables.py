"""A comparison's tables: totals of the whole map, and of its parts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pypath_geo.results.comparing.matching import Matched, Period, percent_change
from pypath_geo.results.noise import noise_of_change, stands_out
from pypath_geo.results.overlay import Partition
from pypath_geo.results.regions import RegionalFigures


def summary(matched: Matched, which: int, variable: str) -> pd.DataFrame:
    """One result's whole-map totals against the baseline's, by period and name."""
    base, other = (matched.totals(position, variable).to_numpy() for position in (0, which))
    noise = noise_of_change(*(matched.total_errors(position, variable).to_numpy() for position in (0, which)))
    typical = np.fmax.reduce(np.abs(np.vstack([base, other])))
    starts = np.array([period.start for period in matched.periods], "datetime64[ms]")
    return pd.DataFrame(
        {
            "start_date": np.repeat(starts, base.shape[1]),
            "variable": variable,
            "name": np.tile(matched.names(variable), len(base)),
            "baseline": base.ravel(),
            "other": other.ravel(),
            "change": (other - base).ravel(),
            "percent": percent_change(base, other, typical).ravel(),
            "units": [matched.total_units(variable, name) for name in matched.names(variable)] * len(base),
            "noise": noise.ravel(),
            "clear": stands_out(other - base, noise).ravel(),
        }
    )


class RegionalChanges:
    """One result's regional figures beside the baseline's. Each is added up on its own grid."""

    def __init__(self, matched: Matched, which: int, layers: Mapping[str, Partition]) -> None:
        self._sides = [
            (at, RegionalFigures(matched.results[at], layers, matched.currency)) for at in (0, which)
        ]

    def add(self, period: Period) -> None:
        for position, figures in self._sides:
            figures.add(period.frames[position])

    def table(self) -> pd.DataFrame:
        keys = ["layer", "region", "start_date", "variable", "name"]
        base, other = (figures.table() for _, figures in self._sides)
        both = base.merge(other.drop(columns="units"), on=keys, suffixes=("_base", ""))
        before, after, *errors = both[["value_base", "value", "error_base", "error"]].to_numpy(float).T
        noise = noise_of_change(*errors)
        return both[keys].assign(
            baseline=before,
            other=after,
            change=after - before,
            percent=percent_change(before, after, np.fmax(np.abs(before), np.abs(after))),
            units=both["units"],
            noise=noise,
            clear=stands_out(after - before, noise),
        )


def regional_changes(
    matched: Matched, which: int, layers: Mapping[str, Partition], periods: Sequence[Period]
) -> pd.DataFrame:
    changes = RegionalChanges(matched, which, layers)
    for period in periods:
        changes.add(period)
    return changes.table()


def displaced_effort(zones: pd.DataFrame) -> pd.DataFrame:
    """The percentage of each fleet's effort inside each closure, and how much less that is than before."""
    effort = zones[zones["variable"] == "effort"]
    keys, sides = ["layer", "start_date", "name"], ["baseline", "other"]
    shares = 100 * effort[sides] / effort.groupby(keys)[sides].transform("sum")
    table = effort[keys].join(shares)[effort["region"] == "inside"]
    table["displaced"] = table["baseline"] - table["other"]
    return table.rename(columns={"layer": "closure", "name": "fleet"})
