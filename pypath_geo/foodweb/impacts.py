"""Mixed trophic impacts (Ulanowicz and Puccia 1990), and the keystone indices built on them."""

import numpy as np
import pandas as pd

from pypath_geo.foodweb.balance import consumption
from pypath_geo.foodweb.web import FoodWeb


def mixed_impacts(web: FoodWeb) -> pd.DataFrame:
    """[impacting, impacted], over groups and fleets: the net effect along all paths of a small increase."""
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
