"""What the report tells the fleets and their home ports."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.display.page.wording import percent
from pypath_geo.errors import joined
from pypath_geo.results.comparing.fleets import discounted_changes, has_ports, port_changes
from pypath_geo.results.comparing.matching import Matched
from pypath_geo.results.fleets import discounted_totals, port_figures
from pypath_geo.results.noise import may_be_chance

_EWES_OWN_COSTS = ({"fixed": 0, "variable": 0.8}, {"fixed": 0, "variable": 0.01})  # now, and in old files
_RULES = {
    "effort_dynamics": "The effort of {} answers to profit, with investment and exit.",
    "harvest_rule": "A harvest control rule sets the effort of {}.",
    "penalty": "A penalty on high fishing mortality holds back {}.",
    "price_elasticity": "The prices of {} answer to landings.",
    "observed_effort": "The pattern of effort of {} starts from an observed map.",
    "zones": "The effort of {} cannot move between zones or ports.",
}


class Ports(NamedTuple):
    variables: list[str]
    rows: dict[str, pd.DataFrame]  # by port, greatest loss first: `other`, `percent` and `chance` by variable
    percents: pd.Series  # of the landed value, where the change is not within the noise


def discounted(matched: Matched, which: int) -> dict[str, Any] | None:
    """Of profit, or else of the landed value. A lone run has no baseline."""
    if "fleet_value" not in matched.variables:
        return None
    if which:
        table = discounted_changes(matched, which)
        table = table.assign(chance=may_be_chance(table["change"], table["noise"]))
    else:
        table = discounted_totals(matched.base, None)
    variable = "fleet_profit" if "fleet_profit" in matched.variables else "fleet_value"
    rows = table[table["variable"] == variable].set_index("name")
    rows = rows.rename(columns={"baseline": "before", "other": "after", "value": "after"})
    rows = rows[rows.filter(["before", "after"]).any(axis=1)]
    return {"variable": variable, "rate": 100 * table["rate"].iloc[0], "rows": rows} if len(rows) else None


def ports(matched: Matched, which: int, year: int) -> Ports | None:
    """All of a port's fleets together."""
    if not has_ports(matched, which):
        return None
    if which:
        table = port_changes(matched, which, [matched.year(year)]).table(fleets_together=True)
        table = table.assign(chance=may_be_chance(table["change"], table["noise"]))
    else:
        table = port_figures(matched.base, matched.year(year).frames)
        table = table.groupby(["port", "variable"], sort=False, as_index=False)["value"].sum()
        table = table.rename(columns={"value": "other"}).assign(percent=np.nan, chance=False)
    if table.empty:
        return None
    variables = table["variable"].unique().tolist()
    ranked = table[table["variable"] == "fleet_value"].sort_values(
        "percent" if which else "other", ascending=bool(which)
    )
    rows = {port: table[table["port"] == port].set_index("variable") for port in ranked["port"]}
    return Ports(variables, rows, ranked[~ranked["chance"]].set_index("port")["percent"].dropna())


def fleet_assumptions(matched: Matched) -> list[str]:
    """Sentences on the fleets' costs and behaviour. One that not every run shares names its runs."""
    said: dict[str, list[str]] = {}
    for result, label in zip(matched.results, matched.labels, strict=True):
        terms = json.loads(result.run.get("fleet_terms", "{}"))
        closed = any(one.closures is not None and len(one.closures) for one in matched.results)
        for sentence in _terms(terms, json.loads(result.run.get("fleets", "[]")), closed):
            said.setdefault(sentence, []).append(f"“{label}”")
    return [
        sentence if len(labels) == len(matched.results) else f"In {joined(labels)}: {sentence}"
        for sentence, labels in said.items()
    ]


def _terms(terms: dict[str, dict[str, Any]], fleets: list[str], closed: bool) -> Iterator[str]:
    def having(key: str) -> dict[str, Any]:
        return {fleet: own[key] for fleet, own in terms.items() if key in own}

    if closed and (leaving := having("leaving_share")):
        shares = joined(
            [f"{percent(100 * share, signed=False)} for {fleet}" for fleet, share in leaving.items()]
        )
        yield f"Fleets obey closures. The share of displaced effort that leaves the fishery is {shares}."
    elif closed and any(map(having, ("effort_dynamics", "harvest_rule", "penalty", "zones"))):
        yield "Fleets obey closures, and move their effort elsewhere as far as their rules allow."
    elif closed:
        yield "Fleets obey closures, and spend the same effort elsewhere rather than fishing less."
    by_costs: dict[tuple[float, float], list[str]] = {}
    for fleet, costs in having("costs").items():
        by_costs.setdefault((costs["variable"], costs["fixed"]), []).append(fleet)
    for (variable, fixed), names in by_costs.items():
        unset = {"fixed": fixed, "variable": variable} in _EWES_OWN_COSTS
        yield (
            f"{joined(names)}: variable costs are {variable:.0%} and fixed costs {fixed:.0%} of the value "
            "landed in the food web's base year."
        ) + " These are EwE's defaults, so the true costs may never have been entered." * unset
    if by_costs and (unknown := [fleet for fleet in fleets if fleet not in having("costs")]):
        yield f"The costs of {joined(unknown)} are unknown, so totals of profit leave them out."
    yield from (text.format(joined(list(having(key)))) for key, text in _RULES.items() if having(key))
