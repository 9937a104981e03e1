"""Checks of a web's inputs against what most ecosystems show (after Link's PREBAL, 2010).

They need no balance, and pass over values that are unknown.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pypath_geo.foodweb.web import HIGHEST_EE, FoodWeb

Finding = tuple[str, str, float, str]
# These break the conservation of mass. The other checks only advise.
_ERRORS = ("ee", "respiration")
FINDING_COLUMNS = ["check", "group", "value", "message"]


def trends(groups: pd.DataFrame) -> dict[str, float]:
    """Over the living groups: the span of log10 biomass, and slopes of log10 values on trophic level."""
    living = groups[groups["type"] < 2]
    logs = np.log10(living[["biomass", "pb", "qb"]].where(lambda values: values > 0))
    found = {"biomass_range": logs["biomass"].max() - logs["biomass"].min()}
    for column in logs:
        known = logs[column].dropna()
        levels = living["trophic_level"][known.index]
        found[f"{column}_slope"] = known.cov(levels) / levels.var() if levels.var() > 1e-12 else np.nan
    return found


def prey_ratios(web: FoodWeb) -> pd.DataFrame:
    """A predator's biomass over its prey's total, and its rates over their mean. Cannibalism is left out."""
    groups = web.groups
    links = ((web.diet > 0) & ~np.eye(len(groups), dtype=bool)).to_numpy(float)
    biomass = groups["biomass"]
    complete = biomass.isna().to_numpy(float) @ links == 0
    supply = pd.Series(biomass.fillna(0).to_numpy() @ links, groups.index)
    ratios = {"biomass_ratio": biomass / supply.where(complete & (supply > 0))}
    for rate in ("pb", "qb"):
        known = (groups[rate] > 0) & (groups["type"] < 2)
        total = pd.Series(groups[rate].where(known, 0).to_numpy() @ links, groups.index)
        ratios[f"{rate}_ratio"] = groups[rate] / (total / (known.to_numpy() @ links))
    return pd.DataFrame(ratios)


def findings(web: FoodWeb, exclude: list[str]) -> list[Finding]:
    """What looks wrong, the gravest first. A finding about the whole web has no group."""
    of_groups = [found for found in _of_groups(web) if found[0] in _ERRORS or found[1] not in exclude]
    return [*of_groups, *_of_web(trends(web.groups.drop(exclude)))]


def _of_groups(web: FoodWeb) -> Iterator[Finding]:
    groups = web.groups.join(prey_ratios(web))
    consumers = groups[groups["type"] == 0]
    pq = consumers["pb"] / consumers["qb"].where(consumers["qb"] > 0)
    spent = pq + consumers["unassimilated"]
    checks = [
        ("ee", groups["ee"], HIGHEST_EE, "EE is {}: more is used than is produced."),
        ("respiration", spent, 1, "P/Q and the unassimilated share sum to {}, leaving no respiration."),
        ("pq", pq[spent <= 1], 0.5, "P/Q is {}. Few groups but bacteria pass 0.3; check P/B and Q/B."),
        ("biomass_ratio", groups["biomass_ratio"], 1, "It has {} times the biomass of all its prey."),
        (
            "pb_ratio",
            groups["pb_ratio"],
            1,
            "Its P/B is {} times its prey's mean; predators are mostly slower.",
        ),
        (
            "qb_ratio",
            groups["qb_ratio"],
            1,
            "Its Q/B is {} times its prey's mean, as is normal only if it is warm-blooded or young.",
        ),
    ]
    for check, values, limit, message in checks:
        for group, value in values[values > limit + 1e-9].items():
            yield check, group, value, message.format(f"{value:.4g}" if value < 1.1 else f"{value:.3g}")


def _of_web(values: dict[str, float]) -> Iterator[Finding]:
    slope = "Biomass changes by {:.2f} powers of ten per trophic level; -0.5 to -1.5 is usual. "
    checks = [
        ("biomass_slope", values["biomass_slope"] < -2, slope + "Predators may be underestimated."),
        ("biomass_slope", values["biomass_slope"] > -0.3, slope + "Lower levels may be underestimated."),
        (
            "biomass_range",
            values["biomass_range"] > 6,
            "Biomass spans {:.1f} powers of ten. Check the units.",
        ),
        (
            "pb_slope",
            values["pb_slope"] > 0,
            "P/B rises with trophic level (slope {:.2f}); it usually falls.",
        ),
        (
            "qb_slope",
            values["qb_slope"] > 0,
            "Q/B rises with trophic level (slope {:.2f}); it usually falls.",
        ),
    ]
    for check, failed, message in checks:
        if failed:
            yield check, "", values[check], message.format(values[check])
