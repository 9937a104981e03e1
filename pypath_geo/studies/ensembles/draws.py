"""Monte Carlo draws of the Ecopath inputs."""

import warnings
from collections import Counter
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Arrays
from pypath_geo.errors import InputError, InputWarning, listing
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.pedigree import read_pedigree
from pypath_geo.studies.batch import Batch, Finished
from pypath_geo.studies.members import Member
from pypath_geo.studies.schema import Draws

RECORDED = ["biomass", "pb", "qb", "ee"]
_FIRST_DRAWS = 2  # if none of these balances, the spreads are too wide and the rest are not tried


class WebSampler:
    """Each entered value is drawn evenly within its spread. A draw's number and try fix its web."""

    def __init__(self, web: FoodWeb, given: Draws, seed: int) -> None:
        self._entered, self.tries, self._seed = web.as_entered(), given.tries, seed
        self._excused = _overfed(web)
        self.spreads = pd.DataFrame(dict(given.spread), web.groups.index)
        if given.pedigree is not None:
            if not isinstance(given.pedigree, Path):
                raise InputError("pedigree should name an EwE model file or a CSV file on this computer.")
            self.spreads = read_pedigree(given.pedigree, web).fillna(self.spreads)
        if not self.spreads.to_numpy().any():
            raise InputError("nothing would vary. Give a `spread` such as 0.1, or a `pedigree`.")

    def web(self, draw: int, attempt: int) -> FoodWeb:
        random, web = np.random.default_rng([self._seed, draw, attempt]), deepcopy(self._entered)
        factors = 1 + self.spreads * random.uniform(-1, 1, self.spreads.shape)
        web.groups[RECORDED] *= factors[RECORDED]
        web.landings, web.discards = (
            flow.mul(factors["catch"], axis=0) for flow in (web.landings, web.discards)
        )
        diet = web.diet * (1 + self.spreads["diet"].to_numpy() * random.uniform(-1, 1, web.diet.shape))
        web.diet = diet * (web.diet.sum() / diet.sum()).fillna(0.0)
        return web

    def faults(self, draw: int, attempt: int) -> list[str]:
        """The groups that keep this try from balancing."""
        try:
            web = self._balanced(draw, attempt)
        except InputError:
            return ["no solution"]
        return list(web.groups.index[web.overused() | (_overfed(web) & ~self._excused)])

    def first_balanced(self, draw: int) -> Arrays:
        """`attempt`, which is also the number of tries thrown away, and the `values` of its balance."""
        causes = Counter[str]()
        for attempt in range(self.tries):
            if not (faults := self.faults(draw, attempt)):
                values = self._balanced(draw, attempt).groups[RECORDED].to_numpy()
                return {"attempt": np.array(attempt), "values": values}
            causes.update(faults)
        raise InputError(
            f"None of {self.tries} tries balanced. Most often at fault: "
            f"{listing(f'{name} ({count})' for name, count in causes.most_common(5))}. "
            "Narrow their spreads and their predators', or raise draws.tries."
        )

    def _balanced(self, draw: int, attempt: int) -> FoodWeb:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return self.web(draw, attempt).balance()


def balanced_draws(batch: Batch, count: int) -> dict[int, Finished]:
    """By number. The batch's job must answer a number with `WebSampler.first_balanced`."""
    members = [Member(f"Draw {number}", number) for number in range(1, count + 1)]
    first = batch.run(members[:_FIRST_DRAWS])
    if first and all(draw.error for draw in first):
        raise InputError(str(first[0].error))
    return dict(enumerate(batch.run(members), 1))


def _overfed(web: FoodWeb) -> pd.Series:
    """Consumers that produce more than they assimilate, which leaves them a negative respiration."""
    groups = web.groups
    return (groups["type"] == 0) & (groups["pb"] > groups["qb"] * (1 - groups["unassimilated"]))
