"""Who gains and who loses: a scenario against the baseline, or a lone run's end against its start."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypath_geo.results.comparing.matching import Matched, percent_change

SMALL = 0.5  # percent; less counts as no change
_ROOM = 16  # rows


@dataclass(frozen=True)
class Outcome:
    """Each table has the columns `before`, `after` and `percent`. That of a missing variable is empty."""

    before: str  # what the two columns are called
    after: str
    year: int
    biomass: pd.DataFrame  # by living group, greatest gain first
    catch: pd.DataFrame  # by fleet
    value: pd.DataFrame
    all_catch: pd.Series | None  # the fleets together
    all_value: pd.Series | None
    catch_over_run: float  # percent; NaN for a lone run

    @property
    def steady(self) -> list[str]:
        """The groups that hardly change, if the table is long enough to be better without them."""
        return without_room(self.biomass["percent"].abs().fillna(np.inf))

    @property
    def widest_change(self) -> float:
        """The percentage of the longest bar, shared by the tables so that their bars compare."""
        changes = pd.concat([self.biomass, self.catch, self.value])["percent"]
        return float(np.clip(np.nan_to_num(changes.abs().max()), 5, 100))


def outcome(matched: Matched, which: int) -> Outcome:
    first, last = matched.periods[0].start.year, matched.periods[-1].start.year
    groups = matched.base.groups
    detritus = groups.index[groups["type"] == 2] if "type" in groups else []

    def changes(variable: str) -> pd.DataFrame:
        if variable not in matched.variables:
            return pd.DataFrame(columns=["before", "after", "percent"], dtype=float)
        base, other = (by_year(matched.totals(position, variable)) for position in (0, which))
        before, after = base.loc[last if which else first], other.loc[last]
        typical = np.fmax(base.max(), other.max())
        percent = percent_change(before.to_numpy(), after.to_numpy(), typical.to_numpy())
        return pd.DataFrame({"before": before, "after": after, "percent": percent})[typical > 0]

    biomass = changes("biomass" if "biomass" in matched.variables else "numbers").drop(
        detritus, errors="ignore"
    )
    catch, value = changes("fleet_catch"), changes("fleet_value")
    over_run = np.nan
    if which and len(catch):
        sums = [matched.totals(position, "fleet_catch").to_numpy().sum() for position in (0, which)]
        over_run = float(percent_change(sums[0], sums[1], max(sums)))
    before, after = (matched.labels[0], matched.labels[which]) if which else (str(first), str(last))
    return Outcome(
        before,
        after,
        last,
        _ranked(biomass),
        _ranked(catch),
        value,
        _together(catch),
        _together(value),
        over_run,
    )


def without_room(sizes: pd.Series) -> list[str]:
    """The rows to leave out of a long table: those of the least change, as long as it is small."""
    return [name for name in sizes.nsmallest(max(0, len(sizes) - _ROOM)).index if sizes[name] < SMALL]


def by_year(totals: pd.DataFrame) -> pd.DataFrame:
    return totals.groupby([start.year for start in totals.index]).mean()


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("percent", ascending=False, kind="stable")


def _together(table: pd.DataFrame) -> pd.Series | None:
    if table.empty:
        return None
    before, after = table["before"].sum(), table["after"].sum()
    percent = float(percent_change(before, after, max(before, after)))
    return pd.Series({"before": before, "after": after, "percent": percent})
