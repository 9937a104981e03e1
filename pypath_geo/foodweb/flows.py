"""A balanced web as a network of flows, in t/km²/year, and the indices of its size and organisation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pypath_geo.foodweb.balance import consumption, intake
from pypath_geo.foodweb.web import FoodWeb

Floats = NDArray[np.float64]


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
