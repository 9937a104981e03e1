"""What an ensemble's workers do: find a balanced draw, or run one member."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pypath_geo import runner
from pypath_geo.engine.populations import Arrays
from pypath_geo.results.maps import area_mean
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.ensembles.draws import WebSampler
from pypath_geo.studies.members import area_shares, months


class Run(NamedTuple):
    scenario: int
    seed: int
    draw: tuple[int, int] | None  # its number, and the try that balanced


@dataclass(frozen=True)
class EnsembleJob:
    scenarios: list[Scenario]
    sampler: WebSampler | None

    def __call__(self, task: Run | int) -> Arrays:
        """A run gives `VARIABLE/FRAME` maps, `VARIABLE` map means by frame, `monthly` means and `columns`."""
        if isinstance(task, int):
            assert self.sampler is not None
            return self.sampler.first_balanced(task)
        keys: dict[str, Any] = {"seed": task.seed}
        if self.sampler and task.draw:
            keys["model"] = {"path": self.sampler.web(*task.draw)}
        plan = plan_of(self.scenarios[task.scenario].variant(**keys))
        length, shares = runner.frame_months(plan), area_shares(plan)
        arrays, monthly = Arrays(), []
        columns: dict[str, list[str]] = {}
        means: dict[str, list[Any]] = {}
        for simulation in months(plan, from_start=True):
            monthly.append([simulation.mean_biomass, simulation.mean_catch])
            if simulation.month and simulation.month % length == 0:
                for variable, (names, maps) in runner.mapped(plan, simulation.take_frame()).items():
                    arrays[f"{variable}/{simulation.month // length - 1}"] = maps.astype(np.float32)
                    means.setdefault(variable, []).append(
                        simulation.wholes.get(variable, area_mean(maps, shares))
                    )
                    columns[variable] = list(names)
                simulation.take_rows()
        arrays |= {variable: np.array(rows) for variable, rows in means.items()}
        return arrays | {"monthly": np.array(monthly), "columns": np.array(json.dumps(columns))}
