"""Whether a balanced web stays as it is when nothing forces it."""

import pandas as pd

from pypath_geo.errors import listing, warn
from pypath_geo.foodweb.balance import consumption
from pypath_geo.foodweb.tables import WebTables

_LEAST_DRIFT = 1e-4  # per year


def drifting_groups(solved: WebTables) -> dict[str, str]:
    """Why each group that moves of its own accord does so."""
    groups, reasons = solved.groups, {}
    growth = groups["accumulation"] / groups["biomass"]
    for name, rate in growth[growth.abs() > _LEAST_DRIFT].items():
        reasons[str(name)] = f"has a biomass accumulation of {100 * rate:+.3g}% a year"
    # The balance counts the discards that survive as detritus, but a run cannot.
    survivors = (solved.discards * (1 - solved.discard_mortality)).sum()
    supply = groups["detritus_inflow"] + groups["immigration"]
    supply = supply.sub(solved.discard_fate @ survivors, fill_value=0)
    used = consumption(solved).sum(axis=1).to_numpy() + solved.catch.sum(axis=1) + groups["emigration"]
    short: pd.Series = (used - supply.reindex(groups.index)) / groups["biomass"]
    for name in groups.index[(groups["type"] == 2) & (short > _LEAST_DRIFT)]:
        reasons[name] = (
            f"loses {used[name]:.3g} a year but receives only {supply[name]:.3g}, so it needs a detritus "
            "import, or a larger share of dead matter or discards"
        )
    return reasons


def warn_of_drift(solved: WebTables) -> None:
    if reasons := drifting_groups(solved):
        told = listing((f"{name} {why}" for name, why in reasons.items()), 40, "; ")
        warn(f"{solved.source} will not stay at rest, even in a run without forcing: {told}.")
