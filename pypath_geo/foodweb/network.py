"""Network analysis of a balanced web, with flows in t/km²/year.

Ascendency, cycling, the Lindeman spine, the trophic spectrum, mixed impacts and keystoneness.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypath_geo.foodweb.balance import consumption, intake
from pypath_geo.foodweb.levels import food_shares
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.numerics.arrays import Floats

# Cycles make the Lindeman spine endless, so this level also holds all that lies above it.
TOP_LEVEL = 10


@dataclass(frozen=True)
class Flows:
    """What enters each group equals what leaves it. The two matrices are [from, to]."""

    eaten: Floats
    to_detritus: Floats  # dead matter, faeces, dead discards and detritus passed on
    primary_production: Floats
    imports: Floats  # imported food and detritus, immigration, and biomass that is run down
    exports: Floats  # landings, emigration, accumulation, and dead matter that leaves
    respiration: Floats

    @property
    def internal(self) -> Floats:
        return self.eaten + self.to_detritus

    @property
    def throughflow(self) -> Floats:
        return self.internal.sum(axis=1) + self.exports + self.respiration


def flows_of(web: FoodWeb) -> Flows:
    groups = web.groups
    living = (groups["type"] < 2).to_numpy()
    eaten, food = consumption(web).to_numpy(), intake(groups).to_numpy()
    production = (groups["biomass"] * groups["pb"]).to_numpy() * living
    primary = production * groups["type"].to_numpy()
    faeces = food * groups["unassimilated"].to_numpy()
    respiration = np.maximum(food - faeces + primary - production, 0)
    # A producer that cannot grow on its food alone makes up the rest from light.
    primary = np.where(primary > 0, np.maximum(primary, production + faeces - food), 0)

    waste = faeces + groups["biomass"] * groups["other_mortality"].clip(0) + groups["detritus_passed_on"]
    dead = web.fate.mul(waste, axis=0) + np.dot(web.discards * web.discard_mortality, web.discard_fate.T)
    to_detritus = dead.reindex(columns=groups.index, fill_value=0.0).to_numpy(float, copy=True)
    # What detritus passes to itself is its accumulation.
    np.fill_diagonal(to_detritus, 0)

    imports = np.maximum(food - eaten.sum(axis=0), 0) + groups["immigration"].to_numpy() * living
    imports += groups["detritus_import"].to_numpy() * ~living
    internal = eaten + to_detritus
    left = primary + imports + internal.sum(axis=0) - internal.sum(axis=1) - respiration
    exports = np.maximum(left, web.landings.sum(axis=1).to_numpy())
    return Flows(eaten, to_detritus, primary, imports + exports - left, exports, respiration)


def ascendency(flows: Flows) -> dict[str, float]:
    """Ulanowicz's indices, in t/km²/year x bits. Primary production starts inside the system."""
    count = len(flows.imports)
    table = np.zeros((count + 1, count + 2))
    table[:count] = np.column_stack([flows.internal, flows.exports, flows.respiration])
    table[count, :count] = flows.imports
    source, sink = np.nonzero(table > 0)
    flow, total = table[source, sink], table.sum()
    out_share, in_share = flow / table.sum(axis=1)[source], flow / table.sum(axis=0)[sink]
    capacity = -flow @ np.log2(flow / total)
    overhead = -flow @ (np.log2(out_share) + np.log2(in_share))
    organised = flow @ (np.log2(out_share) + np.log2(total / table.sum(axis=0)[sink]))
    return {
        "throughput": total,
        "capacity": capacity,
        "ascendency": organised,
        "overhead": overhead,
        "relative_ascendency": organised / capacity if capacity else np.nan,
    }


def cycling(flows: Flows) -> dict[str, float]:
    """Finn's share of throughflow that returns to where it has been, and his mean path length."""
    through = flows.throughflow
    onward = flows.internal / np.where(through > 0, through, 1.0)[:, None]
    visits = np.diag(np.linalg.pinv(np.eye(len(through)) - onward))
    return {
        "finn_cycling": through @ (1 - 1 / visits) / through.sum(),
        "path_length": through.sum() / (flows.exports + flows.respiration).sum(),
    }


def lindeman_spine(web: FoodWeb, flows: Flows) -> pd.DataFrame:
    """Each group's flows shared among whole levels by its diet, for food that began as producers or detritus.

    Transfer efficiency is the share of a level's throughput that is eaten or caught.
    """
    amounts = pd.DataFrame(
        {
            "biomass": web.groups["biomass"].to_numpy(),
            "throughput": flows.throughflow,
            "eaten": flows.eaten.sum(axis=1),
            "to_detritus": flows.to_detritus.sum(axis=1),
            "respiration": flows.respiration,
            "exports": flows.exports,
            "catch": web.catch.sum(axis=1).to_numpy(),
        }
    )
    shares = food_shares(web).T
    first = np.clip(1 - shares.sum(axis=1), 0, 1).round(12)
    dead = (web.groups["type"] == 2).to_numpy()
    chains = {}
    for source, start in {"producers": first * ~dead, "detritus": first * dead, "all": first}.items():
        levels = [start]
        while len(levels) < TOP_LEVEL:
            levels.append(shares @ levels[-1])
        levels[-1] = np.linalg.solve(np.eye(len(shares)) - shares, levels[-1])
        chains[source] = pd.DataFrame(levels, range(1, TOP_LEVEL + 1)) @ amounts
    spine = pd.concat(chains, names=["source", "level"])
    spine = spine[spine["throughput"] > 0]
    return spine.assign(transfer_efficiency=(spine["eaten"] + spine["catch"]) / spine["throughput"])


def mean_transfer_efficiency(spine: pd.DataFrame) -> float:
    """The geometric mean over levels 2 to 4, without a top level that passes nothing on."""
    efficiency = spine.query("source == 'all' and 2 <= level <= 4")["transfer_efficiency"]
    return np.exp(np.log(efficiency[efficiency > 0]).mean())


def trophic_spectrum(web: FoodWeb) -> pd.DataFrame:
    """Totals of the living groups in bands of half a trophic level, each labelled by its lower end."""
    living = web.groups[web.groups["type"] < 2]
    amounts = living[["biomass"]].assign(
        production=living["biomass"] * living["pb"], catch=web.catch.sum(axis=1)
    )
    halves = np.floor(2 * living["trophic_level"] + 1e-6).astype(int)
    spectrum = (
        amounts.groupby(halves)
        .sum()
        .reindex(sorted({*range(2, min(halves.max(), 20)), *halves}), fill_value=0.0)
    )
    return spectrum.set_axis(pd.Index(spectrum.index / 2, name="trophic_level"))


def mixed_impacts(web: FoodWeb) -> pd.DataFrame:
    """[impacting, impacted], over groups and fleets: the net effect along all paths of a small increase.

    After Ulanowicz and Puccia (1990).
    """
    count, catch = len(web.groups), web.catch.to_numpy()
    size = count + catch.shape[1]
    taken, benefit = np.zeros((2, size, size))
    taken[:count] = np.hstack([consumption(web), catch])
    benefit[:count] = np.hstack([web.diet, catch / np.where(catch.any(axis=0), catch.sum(axis=0), 1.0)])
    harm = taken / np.where(taken.any(axis=1), taken.sum(axis=1), 1.0)[:, None]
    impacts = np.linalg.pinv(np.eye(size) - (benefit - harm.T)) - np.eye(size)
    fleets = [f"{fleet} (fleet)" if fleet in web.groups.index else fleet for fleet in web.fleets.index]
    names = [*web.groups.index, *fleets]
    return pd.DataFrame(impacts, pd.Index(names, name="impacting"), pd.Index(names, name="impacted"))


def keystoneness(web: FoodWeb, impacts: pd.DataFrame) -> pd.DataFrame:
    """Each living group's overall impact on the other living groups, and that set against its biomass."""
    biomass = web.groups["biomass"][web.groups["type"] < 2]
    among = impacts.loc[biomass.index, biomass.index].to_numpy() * (1 - np.eye(len(biomass)))
    overall = pd.Series(np.sqrt((among**2).sum(axis=1)), biomass.index)
    share = biomass / biomass.sum()
    indices = pd.DataFrame(
        {
            "keystoneness": overall * (1 - share),  # Libralato, Christensen and Pauly 2006
            "keystoneness_power": overall / share,  # Power and others 1996
        }
    )
    return pd.concat([overall.rename("overall_impact"), np.log10(indices.where(indices > 0))], axis=1)
