"""The Ecopath mass balance: B PB EE = predation + catch + accumulation + emigration - immigration."""

from copy import copy

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.levels import trophic_levels
from pypath_geo.foodweb.stanzas import check_leading_values, stanza_rates
from pypath_geo.foodweb.tables import WebTables

# Rpath's turnover (per year) for detritus that is given neither a biomass nor a P/B.
DETRITUS_TURNOVER = 0.5


def solve(entered: WebTables) -> pd.DataFrame:
    """The table of groups with every unknown filled in. Each step below adds to a working copy."""
    web = copy(entered)
    web.groups = entered.groups.copy()
    apply_shortcuts(web.groups)
    for stanzas in web.stanzas:
        check_leading_values(web.groups, stanzas, web.source)
        rates = stanza_rates(web.groups, stanzas, web.source)
        web.groups.loc[rates.index, rates.columns] = rates
        web.groups.loc[rates.index, "accumulation_rate"] = stanzas.accumulation_rate
    _check_unknowns(web)
    _solve_unknowns(web)
    _close_living(web)
    _close_detritus(web)
    web.groups["trophic_level"] = trophic_levels(web)
    return web.groups


def consumption(web: WebTables) -> pd.DataFrame:
    """The flow from each prey to each predator of a solved web."""
    return web.diet * intake(web.groups).to_numpy()


def intake(groups: pd.DataFrame) -> pd.Series:
    """All that each group eats, imported food included."""
    return (groups["biomass"] * groups["qb"]).where(groups["type"] < 1, 0.0)


def apply_shortcuts(groups: pd.DataFrame) -> None:
    """Fill in what other entries of the same group imply."""
    share, pq = groups["other_mortality_share"], groups["pq"].where(groups["pq"] > 0)
    groups["ee"] = groups["ee"].mask(share > 0, 1 - share)
    groups["pb"] = groups["pb"].fillna(groups["qb"] * pq)
    groups["qb"] = groups["qb"].fillna(groups["pb"] / pq).mask(groups["type"] == 1, 0.0)
    groups.loc[groups["type"] == 2, "qb"] = groups["qb"].fillna(0.0)
    groups["pq"] = pq


def _check_unknowns(web: WebTables) -> None:
    groups = web.groups
    groups.loc[(web.diet.sum().to_numpy() + groups["diet_import"] == 0) & (groups["type"] < 1), "qb"] = 0.0
    living = groups[groups["type"] < 2].rename(columns={"pb": "P/B", "ee": "EE"})
    missing = living[["biomass", "P/B", "EE"]].isna()
    open_ended = missing[missing.sum(axis=1) > 1]
    if len(open_ended):
        told = listing(f"{name} lacks {' and '.join(row.index[row])}" for name, row in open_ended.iterrows())
        raise InputError(
            f"{web.source} has too many unknowns: {told}. Enter at least two of biomass, P/B and EE for each."
        )
    for name in groups.index[groups["biomass"] == 0]:
        if groups["type"][name] < 2:
            raise InputError(f'{web.source}: "{name}" has a biomass of 0. Enter one, or leave it blank.')
        groups.loc[name, "biomass"] = np.nan


def _other_uses(web: WebTables) -> tuple[pd.Series, pd.Series]:
    """Uses of production other than predation: a fixed flow, and a rate to multiply by biomass."""
    groups = web.groups
    # A stanza's accumulation is part of its age structure, not a use of its production.
    counted = ~groups.index.isin([group for stanzas in web.stanzas for group in stanzas.groups])
    flow = web.catch.sum(axis=1) + groups["accumulation"] * counted + groups["emigration"]
    rate = groups["accumulation_rate"].where(groups["accumulation"] == 0, 0.0) * counted
    rate += groups["emigration_rate"].where(groups["emigration"] == 0, 0.0)
    return flow - groups["immigration"], rate


def _solve_unknowns(web: WebTables) -> None:
    """Find missing B, P/B and Q/B together, as the balance is linear in B, P/B and total consumption."""
    groups, diet = web.groups, web.diet.to_numpy()
    b, pb, qb, ee, pq = groups[["biomass", "pb", "qb", "ee", "pq"]].to_numpy().T
    living = groups["type"].to_numpy() < 2
    no_b, no_pb = living & np.isnan(b), living & np.isnan(pb)
    no_intake = living & np.isnan(qb) & np.isnan(pq)
    own = no_b | no_pb
    if not (own | no_intake).any():
        return
    flow, rate = (uses.to_numpy() for uses in _other_uses(web))

    # Each group has at most one unknown x, its B or its P/B, and both of these are a + b x.
    spare_fixed = np.nan_to_num(np.where(no_pb, -b * rate, b * (pb * ee - rate))) - flow
    spare_slope = np.where(no_b, pb * ee - rate, b * ee)
    intake_fixed = np.nan_to_num(b * qb)
    intake_slope = np.nan_to_num(np.where(no_b, qb, np.where(np.isnan(qb), b / pq, 0.0)))
    matrix = np.hstack([(np.diag(spare_slope) - diet * intake_slope)[:, own], -diet[:, no_intake]])
    target = diet @ intake_fixed - spare_fixed
    # A prey with nothing missing has an equation to spare, which can give a predator's consumption.
    rows = own | (living & ~np.isnan(ee) & diet[:, no_intake].any(axis=1))
    labels = [f"the {'biomass' if no_b[i] else 'P/B'} of {groups.index[i]}" for i in np.flatnonzero(own)]
    labels += [f"the Q/B of {name}" for name in groups.index[no_intake]]
    found = _least_squares(web, matrix[rows], target[rows], labels)

    x = np.full(len(groups), np.nan)
    x[own] = found[: own.sum()]
    groups["biomass"], groups["pb"] = np.where(no_b, x, b), np.where(no_pb, x, pb)
    groups.loc[no_intake, "qb"] = found[own.sum() :] / groups["biomass"][no_intake]
    groups["qb"] = groups["qb"].fillna(groups["pb"] / pq)


def _least_squares(web: WebTables, matrix: np.ndarray, target: np.ndarray, labels: list[str]) -> np.ndarray:
    # Whales and bacteria differ by many powers of ten, so rank is judged on columns of like size.
    scale = np.abs(matrix).max(axis=0, initial=1e-100)
    inverse = np.linalg.pinv(matrix / scale, rcond=1e-13)
    loose = np.abs(np.diag(inverse @ (matrix / scale)) - 1) > 1e-3
    if loose.any():
        raise InputError(
            f"{web.source} has too many unknowns: nothing fixes {listing(np.array(labels)[loose])}. "
            "Enter it; for a Q/B, a P/Q will do."
        )
    square = matrix.shape[0] == matrix.shape[1]
    found = np.linalg.solve(matrix, target) if square else inverse @ target / scale
    impossible = ~((found > 0) & (found < 1e60))
    if impossible.any():
        told = listing(f"{labels[i]} comes out as {found[i] + 0:.4g}" for i in np.flatnonzero(impossible))
        raise InputError(
            f"{web.source} cannot be balanced: {told}. This happens when nothing eats or catches a group, "
            "or when it eats more of itself than it produces. Enter the value, or correct the diets."
        )
    return found


def _close_living(web: WebTables) -> None:
    groups = web.groups
    living = groups["type"] < 2
    flow, rate = _other_uses(web)
    used = consumption(web).sum(axis=1).to_numpy() + flow + rate * groups["biomass"]
    ee = (used / (groups["biomass"] * groups["pb"])).mask(used == 0, 0.0).where(living)
    for name in groups.index[living & ~np.isfinite(ee)]:
        raise InputError(f'{web.source}: "{name}" is eaten or caught, but has no production. Raise its P/B.')
    replaced = (ee - groups["ee"]).abs() > 0.001
    if replaced.any():
        told = listing(f"{name} ({groups['ee'][name]:.4g} to {ee[name]:.4g})" for name in ee.index[replaced])
        warn(f"{web.source}: biomass, P/B and EE were all entered, so EE was recomputed for {told}.")
    # An entered EE that the solution honours is kept free of rounding noise.
    groups["ee"] = ee.mask((ee - groups["ee"]).abs() < 1e-12, groups["ee"])
    groups["other_mortality_share"] = 1 - groups["ee"]
    groups["pq"] = (groups["pb"] / groups["qb"]).where(living & (groups["qb"] > 0))
    groups["other_mortality"] = (groups["pb"] * (1 - groups["ee"])).where(living, 0.0)


def _close_detritus(web: WebTables) -> None:
    groups = web.groups
    dead = web.fate.columns
    waste = groups["biomass"] * groups["other_mortality"] + intake(groups) * groups["unassimilated"]
    # EwE sends all discards to detritus here, even those that survive.
    inflow = waste.fillna(0.0) @ web.fate + web.discard_fate @ web.discards.sum()
    inflow += groups["detritus_import"][dead]
    eaten = consumption(web).sum(axis=1)[dead]
    groups["detritus_passed_on"] = 0.0
    for name in dead:
        surplus = max(inflow[name] - eaten[name], 0.0)
        inflow += surplus * web.fate.loc[name].mask(dead == name, 0.0)
        groups.loc[name, "detritus_passed_on"] = surplus

    turnover = groups["pb"][dead].where(groups["pb"][dead] > 0, DETRITUS_TURNOVER)
    groups.loc[dead, "biomass"] = groups["biomass"][dead].fillna(inflow / turnover)
    for name in dead[~(groups["biomass"][dead] > 0)]:
        raise InputError(
            f'{web.source}: the detritus group "{name}" has neither a biomass nor any inflow. Enter either.'
        )
    groups.loc[dead, "pb"] = groups["pb"][dead].fillna(inflow / groups["biomass"][dead])
    groups.loc[dead, "ee"] = (eaten / inflow).where(inflow != 0, 0.0)
    for flow in ("accumulation", "emigration"):
        groups[flow] = groups[flow].mask(groups[flow] == 0, groups[f"{flow}_rate"] * groups["biomass"])
    kept = np.diag(web.fate.loc[dead])
    groups.loc[dead, "accumulation"] += (inflow - eaten - web.catch.sum(axis=1)[dead]) * kept
    groups["detritus_inflow"] = inflow.reindex(groups.index, fill_value=0.0)
