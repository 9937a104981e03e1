"""How much of a run's outcome is chance, from a twin that differs only in its seed.

One difference between the two says little. So squared relative differences are pooled over neighbouring
cells and recent years, where the relative noise is much the same.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.populations import Arrays, Frame, joined, own_part
from pypath_geo.engine.simulation import BlowUp
from pypath_geo.errors import InputError, InputWarning, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.edges import Edges
from pypath_geo.numerics.random import stream
from pypath_geo.results.maps import area_mean
from pypath_geo.scenario.plan.runnable import Run, Runnable

VARIABLES = (
    "biomass",
    "catch",
    "effort",
    "fleet_catch",
    "fleet_value",
    "fleet_jobs",
    "indicators",
    "contaminant",
    "concentration",
    "contaminant_in_water",
    "contaminant_landed",
    "fleet_contaminant",
)
MEMORY_MONTHS = 60
NEIGHBOUR_ROUNDS = 4  # of averaging each cell with those that it borders


class PooledNoise:
    """The standard error of values that come in pairs, as [row, cell]."""

    def __init__(self, months: int, edges: Edges | None = None) -> None:
        """`months` pass from one pair to the next."""
        self._decay = np.exp(-months / MEMORY_MONTHS)
        self._neighbours = None if edges is None else edges.graph(np.ones(len(edges.source)))
        self.sums = np.zeros(())  # [cell, relative variance or weight, row], once there is a pair
        self.pairs = 0

    def add(self, own: Floats, twin: Floats) -> Floats:
        """Returns the standard error of `own`."""
        mean = (own + twin).T / 2
        present = mean > 0
        variance = np.divide((own - twin).T, mean, out=np.zeros_like(mean), where=present) ** 2 / 2
        # Noise builds up at the start, so the first pairs are forgotten sooner.
        kept = min(self._decay, (self.pairs / (self.pairs + 1)) ** 2)
        self.sums = kept * self.sums + np.stack([variance, present], axis=1)
        self.pairs += 1
        pooled = self.sums.reshape(len(mean), -1)
        if self._neighbours is not None:
            count = 1 + np.diff(self._neighbours.indptr)[:, None]
            for _ in range(NEIGHBOUR_ROUNDS):
                pooled = (pooled + self._neighbours @ pooled) / count
        variance, weight = np.split(pooled, 2, axis=1)
        return np.asarray(mean * np.sqrt(variance / np.maximum(weight, 1e-300))).T


class TwinnedRun:
    """A run whose frames also hold `biomass_noise` and the like. Its own numbers are unchanged."""

    def __init__(self, plan: Runnable, threads: int | None, frame_months: int) -> None:
        self._run, self._frame_months = plan.start(threads), frame_months
        self._twin: Run | None = None
        self.wholes: dict[str, Floats] = {}
        self.month, self.steps_per_month = self._run.month, self._run.steps_per_month
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            # Not the next seed, which a user may well run and compare with this one.
            self._twin = plan.start(threads, seed=int(stream(plan.settings.seed)))
        self._pools = {name: PooledNoise(frame_months, plan.edges) for name in VARIABLES}
        self._pools["means"] = PooledNoise(1)
        self._pools |= {f"mean {name}": PooledNoise(frame_months) for name in VARIABLES}
        self._area = np.ones(1) if plan.grid is None else plan.grid.cells["area_km2"].to_numpy()
        self._rows: list[tuple[str, Arrays]] = []  # the noise of the last frame's map means
        self.mean_noise = np.zeros((2, len(self.mean_biomass)))  # of `mean_biomass` and `mean_catch`

    @property
    def mean_biomass(self) -> Floats:
        return self._run.mean_biomass

    @property
    def mean_catch(self) -> Floats:
        return self._run.mean_catch

    def step(self) -> None:
        self._run.step()
        self.month = self._run.month
        self._step_twin()
        if self._twin:
            own, twin = (np.r_[run.mean_biomass, run.mean_catch][:, None] for run in (self._run, self._twin))
            self.mean_noise = self._pools["means"].add(own, twin).reshape(2, -1)
        if self.month < 0 and self.month % self._frame_months == 0:
            self.take_frame()  # spin-up fills the pools

    def take_frame(self) -> Frame:
        frame, twin = self._run.take_frame(), self._twin.take_frame() if self._twin else None
        self._rows, self.wholes = [], self._run.wholes
        for name in VARIABLES:
            if name in frame and len(frame[name][0]):
                groups, own = frame[name]
                noise = self._pools[name].add(own, twin[name][1]) if twin else np.full_like(own, np.nan)
                frame[f"{name}_noise"] = groups, noise
                if twin and self._twin:
                    means = [
                        (run.wholes[name] if name in run.wholes else area_mean(maps, self._area))[:, None]
                        for run, maps in ((self._run, own), (self._twin, twin[name][1]))
                    ]
                    rows = {"variable": np.full(len(groups), name), "name": np.array(groups)}
                    rows["noise"] = self._pools[f"mean {name}"].add(*means)[:, 0]
                    self._rows.append(("mean_noise", rows))
        if "fleet_profit" in frame:
            self._add_profit_noise(frame)
        return frame

    def _add_profit_noise(self, frame: Frame) -> None:
        """Profit may be near 0, so it has no relative noise. It takes that of the value, which is more."""
        (fleets, noise), known = frame["fleet_value_noise"], frame["fleet_profit"][0]
        own = np.isin(fleets, known)
        frame["fleet_profit_noise"] = known, noise[own]
        for rows in [rows for _, rows in self._rows if rows["variable"][0] == "fleet_value"]:
            rows = {key: column[own] for key, column in rows.items()}
            self._rows.append(("mean_noise", rows | {"variable": np.full(len(known), "fleet_profit")}))

    def take_rows(self) -> list[tuple[str, Arrays]]:
        if self._twin:
            self._twin.take_rows()
        return [*self._rows, *self._run.take_rows()]

    def snapshot(self) -> Arrays:
        pools = [{"sums": pool.sums, "pairs": np.array(pool.pairs)} for pool in self._pools.values()]
        twin = self._twin.snapshot() if self._twin else {}
        return joined([self._run.snapshot(), twin, *pools]) | {"mean_noise": self.mean_noise}

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        self._run.restore(own_part(snapshot, 0))
        if self._twin and (twin := own_part(snapshot, 1)):
            self._twin.restore(twin)
        else:
            self._twin = None
        for number, pool in enumerate(self._pools.values(), 2):
            saved = own_part(snapshot, number)
            pool.sums, pool.pairs = saved["sums"], int(saved["pairs"])
        self.month, self.mean_noise = self._run.month, snapshot["mean_noise"]

    def _step_twin(self) -> None:
        """What befalls the twin alone must not stop the run."""
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                if self._twin:
                    self._twin.step()
        except (BlowUp, InputError) as error:
            cause = f"the biomass of {error.group} ran away." if isinstance(error, BlowUp) else error
            when = f"year {(self.month - 1) // 12 + 1} of the run" if self.month > 0 else "spin-up"
            warn(
                f"The noise is unknown from {when} on, because this scenario fails with another seed: {cause}"
            )
            self._twin, self.mean_noise = None, np.full_like(self.mean_noise, np.nan)
