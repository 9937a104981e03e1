"""Who gains and who loses: a scenario against the baseline, or a lone run's end against its start."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pypath_geo.results.comparing.matching import Matched, percent_change
from pypath_geo.results.noise import may_be_chance, noise_of_change
from pypath_geo.results.scales import SMALL

_AMOUNTS = ["before", "after", "before_error", "after_error"]
_ROOM = 16  # rows


@dataclass(frozen=True)
class Outcome:
    """Each table has the columns `before`, `after`, `percent` and `chance`, which says whether the change
    lies within the noise. That of a missing variable is empty.
    """

    before: str  # what the two columns are called
    after: str
    year: int
    biomass: pd.DataFrame  # by living group, greatest gain first
    catch: pd.DataFrame  # by fleet
    value: pd.DataFrame
    profit: pd.DataFrame
    jobs: pd.DataFrame
    all_catch: pd.Series | None  # the fleets together
    all_value: pd.Series | None
    all_profit: pd.Series | None
    all_jobs: pd.Series | None
    catch_over_run: pd.Series | None  # None for a lone run

    @property
    def steady(self) -> list[str]:
        """The groups that hardly change, if the table is long enough to be better without them."""
        return without_room(self.biomass["percent"].abs().fillna(np.inf))

    @property
    def widest_change(self) -> float:
        """The percentage of the longest bar, shared by the tables so that their bars compare."""
        return _widest([self.biomass, self.catch, self.value])

    @property
    def widest_of_fleets(self) -> float:
        """The same for profit and jobs. A thin margin moves far more than any stock."""
        return _widest([self.profit, self.jobs])


def _widest(tables: list[pd.DataFrame]) -> float:
    return float(np.clip(np.nan_to_num(pd.concat(tables)["percent"].abs().max()), 5, 100))


def outcome(matched: Matched, which: int) -> Outcome:
    first, last = matched.periods[0].start.year, matched.periods[-1].start.year
    groups = matched.base.groups
    detritus = groups.index[groups["type"] == 2] if "type" in groups else []

    changes = partial(changes_in, matched, which)
    biomass = changes("biomass" if "biomass" in matched.variables else "numbers").drop(
        detritus, errors="ignore"
    )
    catch, value = changes("fleet_catch"), changes("fleet_value")
    profit, jobs = changes("fleet_profit"), changes("fleet_jobs")
    over_run = None
    if which and len(catch):
        tables = (
            get(position, "fleet_catch")
            for get in (matched.totals, matched.total_errors)
            for position in (0, which)
        )
        over_run = _together(
            pd.DataFrame({key: table.to_numpy().ravel() for key, table in zip(_AMOUNTS, tables, strict=True)})
        )
    before, after = (matched.labels[0], matched.labels[which]) if which else (str(first), str(last))
    return Outcome(
        before,
        after,
        last,
        _ranked(biomass),
        _ranked(catch),
        value,
        profit,
        jobs,
        _together(catch),
        _together(value),
        _together(profit),
        _together(jobs),
        over_run,
    )


def changes_in(matched: Matched, which: int, variable: str) -> pd.DataFrame:
    """One variable's table, as an `Outcome` has them."""
    first, last = matched.periods[0].start.year, matched.periods[-1].start.year
    if variable not in matched.variables:
        return _judged(pd.DataFrame(columns=_AMOUNTS, dtype=float))
    sides = (0, last if which else first), (which, last)
    totals = [by_year(matched.totals(position, variable)) for position, _ in sides]
    amounts = [table.loc[year] for table, (_, year) in zip(totals, sides, strict=True)]
    errors = [by_year(matched.total_errors(position, variable)).loc[year] for position, year in sides]
    typical = np.fmax(totals[0].abs().max(), totals[1].abs().max())
    return _judged(pd.concat(amounts + errors, axis=1, keys=_AMOUNTS), typical)[typical > 0]


def without_room(sizes: pd.Series) -> list[str]:
    """The rows to leave out of a long table: those of the least change, as long as it is small."""
    return [name for name in sizes.nsmallest(max(0, len(sizes) - _ROOM)).index if sizes[name] < SMALL]


def by_year(totals: pd.DataFrame) -> pd.DataFrame:
    return totals.groupby([start.year for start in totals.index]).mean()


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("percent", ascending=False, kind="stable")


def _together(table: pd.DataFrame) -> pd.Series | None:
    """Errors are added as if they all went the same way, which they may."""
    if table.empty:
        return None
    return _judged(pd.DataFrame([table[_AMOUNTS].sum(skipna=False)])).iloc[0]


def _judged(amounts: pd.DataFrame, typical: pd.Series | None = None) -> pd.DataFrame:
    before, after, *errors = amounts[_AMOUNTS].to_numpy(float).T
    percent = percent_change(
        before, after, np.fmax(abs(before), abs(after)) if typical is None else typical.to_numpy()
    )
    return amounts.assign(percent=percent, chance=may_be_chance(after - before, noise_of_change(*errors)))
