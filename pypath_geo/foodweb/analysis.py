"""All the diagnostics of a food web, as tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, suggestion, warn
from pypath_geo.foodweb.balance import apply_shortcuts, intake
from pypath_geo.foodweb.currency import in_currency
from pypath_geo.foodweb.levels import omnivory, trophic_levels
from pypath_geo.foodweb.network import (
    Flows,
    ascendency,
    cycling,
    flows_of,
    keystoneness,
    lindeman_spine,
    mean_transfer_efficiency,
    mixed_impacts,
    trophic_spectrum,
)
from pypath_geo.foodweb.prebalance import FINDING_COLUMNS, findings, prey_ratios, trends
from pypath_geo.foodweb.stanzas import age_structure
from pypath_geo.foodweb.web import FoodWeb

_FLOW, _INFORMATION, _SLOPE = "t/km²/year", "t/km²/year × bits", "powers of ten per level"
# Each index's title and units.
INDICES = {
    "groups": ("Groups", ""),
    "links": ("Feeding links", ""),
    "connectance": ("Connectance", ""),
    "highest_level": ("Highest trophic level", ""),
    "biomass_range": ("Range of biomass", "powers of ten"),
    "biomass_slope": ("Slope of biomass", _SLOPE),
    "pb_slope": ("Slope of P/B", _SLOPE),
    "qb_slope": ("Slope of Q/B", _SLOPE),
    "system_omnivory": ("System omnivory", ""),
    "biomass": ("Living biomass", "t/km²"),
    "primary_production": ("Primary production", _FLOW),
    "consumption": ("Consumption", _FLOW),
    "respiration": ("Respiration", _FLOW),
    "to_detritus": ("Flow to detritus", _FLOW),
    "exports": ("Exports", _FLOW),
    "catch": ("Catch", _FLOW),
    "catch_level": ("Mean trophic level of the catch", ""),
    "transfer_efficiency": ("Mean transfer efficiency, levels 2 to 4", ""),
    "throughput": ("Total system throughput", _FLOW),
    "capacity": ("Development capacity", _INFORMATION),
    "ascendency": ("Ascendency", _INFORMATION),
    "overhead": ("Overhead", _INFORMATION),
    "relative_ascendency": ("Ascendency / capacity", ""),
    "finn_cycling": ("Finn's cycling index", ""),
    "path_length": ("Finn's mean path length", "groups"),
}


def analyse(web: FoodWeb, *, exclude: Iterable[str] = ()) -> dict[str, pd.DataFrame]:
    """Run pre-balance checks and network analysis on a `FoodWeb`, and return a dict of tables.

    The tables `findings`, `indices`, `groups` and `diet` are always there. `spectrum` (by trophic level) and,
    for any stanzas, `growth` need a web that can be solved. `impacts` (mixed trophic impacts) and `spine`
    (the Lindeman spine) need one with no EE above 1.

    The groups that `exclude` names are left out of the slopes against trophic level, and of the advisory
    findings.
    """
    if not isinstance(web, FoodWeb):
        raise InputError(f"analyse takes a FoodWeb, not a {type(web).__name__}. Use pg.read_model(path).")
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    for name in set(exclude) - set(web.groups.index):
        raise InputError(
            f'{web.source} has no group "{name}" to exclude. {suggestion(name, web.groups.index)}'
        )
    tables: dict[str, pd.DataFrame] = {}
    problems = []
    try:
        web = web.balance()
    except InputError as error:
        problems.append(("balance", "", np.nan, str(error)))
        web = web.as_entered()
        apply_shortcuts(web.groups)
        web.groups["trophic_level"] = trophic_levels(web)
    else:
        tables["spectrum"] = trophic_spectrum(web)
        if web.stanzas:
            tables["growth"] = _growth(web)

    groups = web.groups[["type", "trophic_level", "biomass", "pb", "qb", "ee", "pq"]]
    groups = groups.assign(catch=web.catch.sum(axis=1), omnivory=omnivory(web)).join(prey_ratios(web))
    groups["excluded"] = groups.index.isin(exclude)
    links = int((web.diet > 0).to_numpy().sum())
    values = trends(groups.drop(exclude)) | {
        "groups": len(groups),
        "links": links,
        "connectance": links / len(groups) ** 2,
        "highest_level": groups["trophic_level"].max(),
    }
    if problems or web.overused().any():
        warn(f"{web.source} is not balanced, so its flows were not analysed. The findings say why.")
    else:
        flows = flows_of(web)
        tables |= {"impacts": mixed_impacts(web), "spine": lindeman_spine(web, flows)}
        groups = groups.assign(respiration=flows.respiration).join(keystoneness(web, tables["impacts"]))
        with np.errstate(invalid="ignore", divide="ignore"):
            values |= _totals(groups, flows) | ascendency(flows) | cycling(flows)
        values["transfer_efficiency"] = mean_transfer_efficiency(tables["spine"])

    indices = pd.DataFrame.from_dict(INDICES, "index", columns=["title", "units"]).rename_axis("name")
    indices["units"] = [in_currency(units, web.currency) for units in indices["units"]]
    indices.insert(1, "value", pd.Series(values, dtype=float))
    found = pd.DataFrame([*problems, *findings(web, exclude)], columns=FINDING_COLUMNS)
    return {"findings": found, "indices": indices.dropna(), "groups": groups, "diet": web.diet} | tables


def _totals(groups: pd.DataFrame, flows: Flows) -> dict[str, float]:
    food = intake(groups)
    # Counted from the smallest intake, so that the weights do not depend on the units.
    weights = np.log(food[food > 0] / food[food > 0].min())
    weights = weights if weights.any() else weights + 1
    return {
        "system_omnivory": np.divide((groups["omnivory"] * weights).sum(), weights.sum()),
        "biomass": groups["biomass"][groups["type"] < 2].sum(),
        "primary_production": flows.primary_production.sum(),
        "consumption": food.sum(),
        "respiration": flows.respiration.sum(),
        "to_detritus": flows.to_detritus.sum(),
        "exports": flows.exports.sum(),
        "catch": groups["catch"].sum(),
        "catch_level": np.divide(groups["catch"] @ groups["trophic_level"], groups["catch"].sum()),
    }


def _growth(web: FoodWeb) -> pd.DataFrame:
    """Each multi-stanza group by month of age. The last row of each is its plus group."""
    curves = {}
    for stanzas in web.stanzas:
        numbers, weights, _ = age_structure(web.groups, stanzas)
        stanza_at = np.searchsorted(stanzas.first_ages, np.arange(len(numbers)), side="right") - 1
        curves[stanzas.name] = pd.DataFrame(
            {
                "group": np.array(stanzas.groups)[stanza_at],
                "weight": weights,
                "survivors": numbers / numbers[0],
                "biomass": numbers * weights,
            }
        )
    return pd.concat(curves, names=["name", "age_months"])
