"""How a proposal's effect varies over draws of the food web, worked out a month at a time."""

from collections.abc import Generator, Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.results.comparing.matching import percent_change
from pypath_geo.results.maps import area_mean
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.ensembles.draws import WebSampler
from pypath_geo.studies.members import area_shares, months
from pypath_geo.studies.schema import Draws

DRAWS = 20
LEAST_DRAWS = 3  # before there is a range to show
SPREAD = 0.1  # either way, in each biomass, P/B and Q/B that has no pedigree


class Ranges(NamedTuple):
    draws: int
    low: "pd.Series[float]"  # the least percent change in the last year, by (variable, name)
    high: "pd.Series[float]"


class WebDraws:
    """Keeps each draw's try and its baseline's outcome, which all proposals share."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._scenario = scenario.variant(indicators={"names": []})  # the panel does not show them
        # Packets would add their chance to the range.
        self._keys = {"stanzas": {"mode": "ages"}} if plan.settings.stanzas.mode == "packets" else {}
        self._sampler, self.has_pedigree = _sampler(plan)
        self._baselines: dict[int, tuple[int, pd.Series] | None] = {}

    def ranges(self, keys: dict[str, Any]) -> Iterator[Ranges | None]:
        """Yields None between short pieces of work, and the ranges so far after each draw."""
        changes: list[pd.Series] = []
        for draw in count(1):
            if draw - 1 - len(changes) >= max(LEAST_DRAWS, len(changes)):
                raise InputError("Most draws of this food web do not balance, or do not run.")
            if draw not in self._baselines:
                self._baselines[draw] = yield from self._baseline(draw)
            if (known := self._baselines[draw]) is None:
                continue
            attempt, before = known
            if (after := (yield from self._last_year(draw, attempt, keys))) is not None:
                percent = percent_change(
                    before.to_numpy(), after.to_numpy(), np.fmax(before.abs(), after.abs()).to_numpy()
                )
                changes.append(pd.Series(percent, before.index))
                if len(changes) >= LEAST_DRAWS:
                    table = pd.DataFrame(changes)
                    yield Ranges(len(changes), table.min(), table.max())
                if len(changes) == DRAWS:
                    return

    def _baseline(self, draw: int) -> Generator[None, None, tuple[int, pd.Series] | None]:
        for attempt in range(self._sampler.tries):
            yield
            if not self._sampler.faults(draw, attempt):
                outcome = yield from self._last_year(draw, attempt, {})
                return None if outcome is None else (attempt, outcome)
        return None

    def _last_year(
        self, draw: int, attempt: int, keys: dict[str, Any]
    ) -> Generator[None, None, pd.Series | None]:
        """Map means by (variable, name). None if the run fails."""
        try:
            web = self._sampler.web(draw, attempt)
            plan = plan_of(self._scenario.variant(**keys, **self._keys, model={"path": web}))
            for simulation in months(plan):
                if simulation.month % 12 == 0:
                    frame, _ = simulation.take_frame(), simulation.take_rows()
                yield
        except InputError:
            return None
        shares = area_shares(plan)
        return pd.concat(
            {key: pd.Series(area_mean(maps, shares), names) for key, (names, maps) in frame.items()}
        )


def _sampler(plan: Plan) -> tuple[WebSampler, bool]:
    """By the model's own pedigree, if its file has one."""
    path, keys = plan.settings.model.path, {"count": DRAWS, "spread": SPREAD}
    if isinstance(path, Path) and path.suffix.lower() in SUFFIXES:
        try:
            return WebSampler(
                plan.web, Draws.model_validate(keys | {"pedigree": path}), plan.settings.seed
            ), True
        except InputError:
            pass
    return WebSampler(plan.web, Draws.model_validate(keys), plan.settings.seed), False
