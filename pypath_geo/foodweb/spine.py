"""A web collapsed onto trophic levels: the Lindeman spine and the trophic spectrum."""

import numpy as np
import pandas as pd

from pypath_geo.foodweb.flows import Flows
from pypath_geo.foodweb.levels import food_shares
from pypath_geo.foodweb.web import FoodWeb

# Cycles make the chain endless, so this level also holds all that lies above it.
TOP_LEVEL = 10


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
