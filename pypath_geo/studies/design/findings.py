"""The best designs as tables, and what must be said of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import listing
from pypath_geo.numerics.arrays import Floats
from pypath_geo.results.scales import SMALL
from pypath_geo.results.variables import describe
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.design.aims import Aims
from pypath_geo.studies.design.search import Search
from pypath_geo.studies.design.units import Units

NEAR_BEST = 0.05  # of the best design's gain


class Found(NamedTuple):
    """The best design within one area limit."""

    limit: float
    order: np.ndarray  # of the search's designs that fit, best first
    merits: Floats  # of all the search's designs
    changes: Floats  # [draw, outcome]
    rechecked: Floats  # the same, with half the step and another seed
    border_km: float
    runs: int

    def values(self, aims: Aims) -> Floats:
        return np.asarray(aims.weights @ self.changes.mean(axis=0))

    def resolution(self, aims: Aims) -> float:
        """The least score that means a gain. Halving the step removes about half of its error."""
        error = 2 * abs(aims.weights[0] @ self.rechecked - self.values(aims)[0])
        return float(np.fmax(error, SMALL / 100 * abs(aims.weights[0]).max()))


def remarks(found: Found, aims: Aims) -> str:
    """What is wrong with it, if anything."""
    values, within = found.values(aims), f"within {100 * found.limit:g}% of the sea"
    if (short := np.flatnonzero(aims.shortfalls(values))).size:
        missed = (f"{aims.labels[k]} at {1 + values[1 + k]:.3f} for {1 + aims.least[k]:g}" for k in short)
        return f"No design that was tried {within} meets at_least. The nearest leaves {listing(missed)}."
    if values[0] <= 0:
        return f"No design that was tried {within} beats the baseline, given at_least and compactness."
    if values[0] <= found.resolution(aims):
        return (
            f"The best design {within} beats the baseline by {values[0]:.2g}, which is less than the "
            f"{found.resolution(aims):.2g} that this model can resolve."
        )
    return ""


def design_tables(
    found: list[Found], search: Search, units: Units, aims: Aims, baseline: "pd.Series[float]", plan: Plan
) -> dict[str, pd.DataFrame | GeoDataFrame]:
    sea_km2 = units.grid.cells["area_km2"].sum()
    designs = [_design(each, search, units, aims) for each in found]
    outcomes = [_outcomes(each, baseline, sea_km2, plan.currency) for each in found]
    return {
        "designs": GeoDataFrame(designs, crs=units.table.crs),
        "units": _units(found, search, units, aims, sea_km2),
        "outcomes": pd.concat(outcomes, ignore_index=True),
    }


def _design(found: Found, search: Search, units: Units, aims: Aims) -> dict[str, object]:
    choice, values, scores = (
        search.designs[found.order[0]],
        found.values(aims),
        found.changes @ aims.weights[0],
    )
    outline = units.outline(choice)
    return {
        "name": f"Best within {100 * found.limit:g}%",
        "area_limit": found.limit,
        "area": units.locked_in_share + choice @ units.shares,
        "score": values[0],
        **({"score_low": scores.min(), "score_high": scores.max()} if len(scores) > 1 else {}),
        "resolution": found.resolution(aims),
        "meets_aims": not aims.shortfalls(values).any(),
        "border_km": found.border_km,
        "runs": found.runs,
        "note": remarks(found, aims),
        "geometry": None if outline.is_empty else outline,
    }


def _units(found: list[Found], search: Search, units: Units, aims: Aims, sea_km2: float) -> GeoDataFrame:
    values, worth, chosen = search.values, np.full(len(units.table), np.nan), units.mostly_locked_in * 1.0
    worth[units.free] = (values[1 : 1 + len(units.free), 0] - values[0, 0]) / (units.shares * sea_km2)
    shortfalls, shares = aims.shortfalls(values).sum(axis=1), []
    for each in found:
        best, merits = each.order[0], each.merits[each.order]
        near = abs(merits - merits[0]) <= NEAR_BEST * abs(merits[0] - each.merits[0])
        near &= shortfalls[each.order] <= (1 + NEAR_BEST) * shortfalls[best]
        shares.append(search.designs[each.order[near]].mean(axis=0))
    chosen[units.free] = np.maximum(chosen[units.free], np.mean(shares, axis=0))
    return units.table.assign(worth=worth, chosen=chosen)


def _outcomes(found: Found, baseline: "pd.Series[float]", sea_km2: float, currency: str) -> pd.DataFrame:
    """Densities are summed over the sea. An indicator is the whole map's figure already."""
    meanings = [describe(key.replace("total_", "fleet_"), currency, name) for key, name in baseline.index]
    baseline = baseline * [sea_km2 if meaning.total_units else 1 for meaning in meanings]
    change, variables = found.changes.mean(axis=0), baseline.index.get_level_values(0)
    percents = {"percent": change}
    if len(found.changes) > 1:
        percents |= {"percent_low": found.changes.min(axis=0), "percent_high": found.changes.max(axis=0)}
    table = pd.DataFrame(
        {
            "area_limit": found.limit,
            "variable": variables,
            "name": baseline.index.get_level_values(1),
            "baseline": baseline.to_numpy(),
            "change": change * abs(baseline.to_numpy()),
            **{key: 100 * shares for key, shares in percents.items()},
            "units": [meaning.total_units or meaning.units for meaning in meanings],
        }
    )
    return table[table["baseline"] != 0]
