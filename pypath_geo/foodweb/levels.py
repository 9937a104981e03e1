"""Trophic levels, and the measures of a web's structure that need only its diets."""

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing
from pypath_geo.foodweb.tables import WebTables


def food_shares(web: WebTables) -> np.ndarray:
    """[prey, predator]: the share of a group's matter from each prey. Imported food is like the rest."""
    # As in EwE, a mixed producer's own production dilutes its diet, but not its cannibalism.
    eaten = np.where(np.eye(len(web.diet)), 1.0, np.clip(1 - web.groups["type"].to_numpy(), 0, 1))
    return _local_diet(web) * eaten


def _local_diet(web: WebTables) -> np.ndarray:
    diet = web.diet.to_numpy()
    return diet / np.where(diet.any(axis=0), diet.sum(axis=0), 1.0)


def trophic_levels(web: WebTables) -> pd.Series:
    """One more than the mean level of the food. Producers and detritus are at 1."""
    chain = np.eye(len(web.diet)) - food_shares(web).T
    if np.linalg.cond(chain) > 1e12:
        circle = web.groups.index[np.abs(np.linalg.svd(chain)[2][-1]) > 1e-6]
        raise InputError(
            f"{web.source}: no food from a producer or from detritus reaches {listing(circle)}. "
            "Correct their diets."
        )
    return pd.Series(np.linalg.solve(chain, np.ones(len(chain))), web.groups.index)


def omnivory(web: WebTables) -> pd.Series:
    """The variance of the trophic level of each group's food."""
    diet, levels = _local_diet(web), trophic_levels(web).to_numpy()
    return pd.Series((diet * (levels[:, None] - levels @ diet) ** 2).sum(axis=0), web.groups.index)
