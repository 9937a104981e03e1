"""Who gains and who loses: by home port, and in discounted totals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypath_geo.results.comparing.matching import Matched, Period, percent_change
from pypath_geo.results.fleets import DISCOUNTED, PortFigures, discount_rate, discount_weights
from pypath_geo.results.noise import noise_of_change, stands_out

_AMOUNTS = ["baseline", "other", "baseline_error", "other_error"]


def discounted_changes(matched: Matched, which: int) -> pd.DataFrame:
    """Over the years that the results share, both at the rate of the second."""
    rate = discount_rate(matched.results[which])
    weights, tables = discount_weights([period[:2] for period in matched.periods], rate), []
    for variable in (variable for variable in DISCOUNTED if variable in matched.variables):
        parts = [get(at, variable) for get in (matched.totals, matched.total_errors) for at in (0, which)]
        amounts = {key: weights @ part.to_numpy() for key, part in zip(_AMOUNTS, parts, strict=True)}
        labels = {"variable": variable, "name": matched.names(variable)}
        units = matched.total_units(variable).removesuffix("/year")
        tables.append(pd.DataFrame(labels | amounts | {"units": units, "rate": rate}))
    return _judged(pd.concat(tables, ignore_index=True)) if tables else pd.DataFrame()


def has_ports(matched: Matched, which: int) -> bool:
    return all("home_ports" in matched.results[at].tables for at in (0, which))


class PortChanges:
    """Each result is added up on its own grid. A port that only one has counts as 0 in the other."""

    def __init__(self, matched: Matched, which: int) -> None:
        self._sides = [(at, PortFigures(matched.results[at])) for at in (0, which)]

    def add(self, period: Period) -> None:
        for position, figures in self._sides:
            figures.add(period.frames[position])

    def table(self, fleets_together: bool = False) -> pd.DataFrame:
        keys = ["start_date", "port", "variable", "name", "units"]
        base, other = (figures.table().set_index(keys) for _, figures in self._sides)
        rows = base.index.union(other.index, sort=False)
        of_fleets = [
            index.droplevel(["start_date", "port", "units"]) for index in (rows, base.index, other.index)
        ]
        rows = rows[of_fleets[0].isin(of_fleets[1]) & of_fleets[0].isin(of_fleets[2])]
        base, other = (side.reindex(rows, fill_value=0.0) for side in (base, other))
        amounts = pd.concat(
            [base["value"], other["value"], base["error"], other["error"]], axis=1, keys=_AMOUNTS
        )
        if fleets_together:  # errors are added as if they all went the same way, which they may
            amounts = amounts.groupby([key for key in keys if key != "name"], sort=False).sum(min_count=1)
        return _judged(amounts.reset_index())


def port_changes(matched: Matched, which: int, periods: Sequence[Period]) -> PortChanges:
    changes = PortChanges(matched, which)
    for period in periods:
        changes.add(period)
    return changes


def _judged(table: pd.DataFrame) -> pd.DataFrame:
    before, after, *errors = table[_AMOUNTS].to_numpy(float).T
    noise, sizes = noise_of_change(*errors), pd.Series(np.fmax(abs(before), abs(after)))
    # A profit that is next to nothing beside the landed value is too small to take a percentage of.
    keys = [table[key] for key in ("start_date", "port", "name", "units") if key in table]
    typical = sizes.groupby(keys).transform("max").to_numpy()
    return table.drop(columns=_AMOUNTS[2:]).assign(
        change=after - before,
        percent=percent_change(before, after, typical),
        noise=noise,
        clear=stands_out(after - before, noise),
    )
