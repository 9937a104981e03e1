"""What each mapped variable means. A new variable is one line in `_KNOWN`."""

import re
from typing import Literal, NamedTuple

from pypath_geo.engine.indicators.definitions import INDICATORS
from pypath_geo.foodweb.currency import WET_WEIGHT, in_currency


class Variable(NamedTuple):
    title: str
    units: str = ""
    per: Literal["group", "fleet", "indicator"] = "group"
    scale: Literal["amount", "change", "ratio", "chance"] = "amount"
    total_units: str = ""  # of value x km²; empty unless the variable is a density that adds up

    @property
    def label(self) -> str:
        return f"{self.title} ({self.units})" if self.units else self.title


_KNOWN = {
    "biomass": Variable("Biomass", "t/km²", total_units="t"),
    "catch": Variable("Catch", "t/km²/year", total_units="t/year"),
    "effort": Variable("Fishing effort", "× Ecopath mean", "fleet", total_units="km² at Ecopath effort"),
    "fleet_catch": Variable("Fleet catch", "t/km²/year", "fleet", total_units="t/year"),
    "fleet_value": Variable("Catch value", "value/km²/year", "fleet", total_units="value/year"),
    "fleet_profit": Variable("Profit", "value/km²/year", "fleet", total_units="value/year"),
    "fleet_jobs": Variable("Jobs", "jobs/km²", "fleet", total_units="jobs"),
    "indicators": Variable("Indicators", per="indicator"),
    "mean_age": Variable("Mean age", "years"),
    "relative_weight": Variable("Relative weight", "× Ecopath weight at age"),
    "eggs": Variable("Egg production", "× Ecopath mean"),
    "numbers": Variable("Numbers", "animals/km²", total_units="animals"),
    "length": Variable("Mean length", "cm"),
    "count": Variable("Count", "animals"),
    "contaminant": Variable("Contaminant", "amount/km²", total_units="amount"),
    "concentration": Variable("Contaminant concentration", "amount/biomass"),
    "contaminant_in_water": Variable("Contaminant in the water", "amount/km²", total_units="amount"),
    "contaminant_landed": Variable("Contaminant landed", "amount/km²/year", total_units="amount/year"),
    "fleet_contaminant": Variable(
        "Contaminant landed by fleet", "amount/km²/year", "fleet", total_units="amount/year"
    ),
}


def describe(name: str, currency: str = WET_WEIGHT, column: str | None = None) -> Variable:
    """The meaning of any variable name.

    The endings `_change`, `_percent`, `_clear`, `_decline`, `_noise` and `_q05` (any percentile) derive one
    variable from another. A name that is not known gets a title and no units. Each `column` of the
    indicators has a title and units of its own.
    """
    if name in _KNOWN:
        known = _KNOWN[name]
        if known.per == "indicator" and column in INDICATORS:
            known = known._replace(title=INDICATORS[column].title, units=INDICATORS[column].units)
        units, total_units = (in_currency(text, currency) for text in (known.units, known.total_units))
        return known._replace(units=units, total_units=total_units)
    derived = re.fullmatch(r"(.+)_(change|percent|clear|decline|noise|q(\d\d))", name)
    if derived is None:
        return Variable(name.replace("_", " ").capitalize())
    base = describe(derived[1], currency, column)
    subject = base.title[0].lower() + base.title[1:]
    match derived[2]:
        case "change":
            return base._replace(title=f"Change in {subject}", scale="change")
        case "percent":
            return Variable(f"Relative change in {subject}", "%", base.per, "ratio")
        case "clear":
            return Variable(f"Clear change in {subject}", "%", base.per, "ratio")
        case "noise":
            return base._replace(title=f"Noise in {subject}", total_units="")
        case "decline":
            return Variable(f"Chance of a decline in {subject}", "share of runs", base.per, "chance")
    quantile = "median" if derived[3] == "50" else f"{int(derived[3])}% quantile"
    return base._replace(title=f"{base.title}, {quantile}", total_units="")
