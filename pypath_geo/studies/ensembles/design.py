"""An ensemble's cases: each alternative closure with each combination of swept values, and its baseline."""

import hashlib
import json
import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pypath_geo.errors import InputError, listing
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.files.provenance import input_files
from pypath_geo.scenario.files.reading import stated_keys
from pypath_geo.scenario.keys.names import Key, key_text
from pypath_geo.scenario.keys.values import written
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.keys import Keys
from pypath_geo.studies.reading import LoadedStudy, as_scenario
from pypath_geo.studies.schema import MOST_RUNS, EnsembleStudy, Sweep

MOST_CASES = 10_000
OWN_COLUMNS = {"member", "closure", "seed", "draw", "redrawn", "error", "fid"}


@dataclass(frozen=True)
class Case:
    labels: dict[str, Any]
    scenario: int  # positions in the design's scenarios
    baseline: int | None


class Design:
    """Every case is checked and loaded here, so that none fails late and no worker needs a file."""

    def __init__(self, loaded: LoadedStudy[EnsembleStudy]) -> None:
        self._loaded, study = loaded, loaded.settings
        self.scenarios: list[Scenario] = []
        self.first_plan = loaded.plan  # becomes that of the first case
        self.files: set[Path] = set()
        self.notes = list(loaded.plan.warnings)
        self._digest = hashlib.sha256()
        self._positions: dict[tuple[int, str], int] = {}
        self._refuse_empty_or_huge()

        keys = Keys(loaded.scenario, loaded.plan)
        sweeps = self._sweeps(keys)
        unpaired = [
            not sweep.paired or any(key[0] == "closures" for key in own) for sweep, own in sweeps.values()
        ]
        self.baseline = loaded.scenario if study.closures or any(unpaired) else None
        base_keys = keys
        if study.baseline is not None:
            self.baseline = self._alike(as_scenario(study.baseline))
            base_keys = Keys(self.baseline, plan_of(self.baseline))

        self.cases = []
        combinations = product(*(sweep.values for sweep in study.sweeps))
        for (closure, added), values in product(self._closures().items(), combinations):
            labels = {"closure": closure} if added else {}
            labels |= {name: _label(value) for name, value in zip(sweeps, values, strict=True)}
            chosen = [
                self._pairs(own, value) for (_, own), value in zip(sweeps.values(), values, strict=True)
            ]
            shared = [
                pair for pairs, alone in zip(chosen, unpaired, strict=True) if not alone for pair in pairs
            ]
            try:
                keys.check(pair for pairs in chosen for pair in pairs)
                changes = keys.changes(pair for pairs in chosen for pair in pairs)
                if added:
                    changes["closures"] = [*changes.get("closures", []), added]
                own = self._add(loaded.scenario, changes)
                base = self._add(self.baseline, base_keys.changes(shared)) if self.baseline else None
            except InputError as error:
                case = listing(f"{name} = {value}" for name, value in labels.items()) or "baseline"
                loaded.refuse([f"{case}: {str(error).replace('Scenario.variant: ', '')}"])
            self.cases.append(Case(labels, own, base))

    @property
    def digest(self) -> str:
        """Of every case's keys and files."""
        return self._digest.hexdigest()

    def _refuse_empty_or_huge(self) -> None:
        study, problems = self._loaded.settings, []
        cases = max(1, len(study.closures)) * math.prod(len(sweep.values) for sweep in study.sweeps)
        members = cases * study.seeds * (study.draws.count if study.draws else 1)
        if members < 2:
            problems.append("it would have one member. Give seeds, sweeps, closures or draws.")
        if cases > MOST_CASES or members > MOST_RUNS:
            problems.append(
                f"its {cases:,} combinations make {members:,} members, and the limits are {MOST_CASES:,} and "
                f"{MOST_RUNS:,}. Sweep fewer values."
            )
        if study.seeds > 1 and not self._loaded.plan.populations:
            problems.append(
                "seeds would all give the same run, as the scenario has no packets. Leave it out."
            )
        if study.closures and self._loaded.plan.grid is None:
            problems.append("closures need a scenario with a grid.")
        self._loaded.refuse(problems)

    def _sweeps(self, keys: Keys) -> dict[str, tuple[Sweep, list[Key]]]:
        sweeps: dict[str, tuple[Sweep, list[Key]]] = {}
        problems = []
        for position, sweep in enumerate(self._loaded.settings.sweeps, 1):
            name = sweep.name or " and ".join(sweep.key)
            try:
                own = [key for text in sweep.key for key in keys.named(text)]
                for key in {key for _, others in sweeps.values() for key in others} & set(own):
                    raise InputError(f"{key_text(key)} is swept already. Keep one.")
                if ("seed",) in own:
                    raise InputError("to vary the seed, set `seeds` to how many there should be.")
                if name.casefold() in OWN_COLUMNS | {other.casefold() for other in sweeps}:
                    raise InputError(f'the name "{name}" is taken. Give it another `name`.')
                sweeps[name] = sweep, own
            except InputError as error:
                problems.append(f"sweeps[{position}]: {error}")
        self._loaded.refuse(problems)
        return sweeps

    def _closures(self) -> dict[str, dict[str, Any]]:
        closures: dict[str, dict[str, Any]] = {}
        for number, given in enumerate(self._loaded.settings.closures, 1):
            name = given.name or (given.path.stem if isinstance(given.path, Path) else f"Closure {number}")
            if name in closures and given.name:
                self._loaded.refuse([f'two closures are named "{name}". Give each its own name.'])
            name = f"{name} {number}" if name in closures else name
            closures[name] = stated_keys(given) | {"name": name}
        return closures or {"": {}}

    def _pairs(self, keys: list[Key], value: Any) -> list[tuple[Key, Any]]:
        is_file = isinstance(value, str) and "://" not in value and keys[0][-1] in ("path", "ports")
        return [(key, self._loaded.folder / value.replace("\\", "/") if is_file else value) for key in keys]

    def _alike(self, baseline: Scenario) -> Scenario:
        """The baseline, with the scenario's frames and mapped groups."""
        ours, theirs = self._loaded.plan, plan_of(baseline)
        output = ours.settings.output
        if (output.every, ours.mapped_groups) == (theirs.settings.output.every, theirs.mapped_groups):
            return baseline
        groups = [name for name in ours.mapped_groups if name in theirs.names.groups]
        return baseline.variant(output={"every": output.every, "groups": groups or None})

    def _add(self, source: Scenario, changes: dict[str, Any]) -> int:
        if (known := (id(source), repr(changes))) not in self._positions:
            scenario = source.variant(**changes)
            with noting_warnings(self.notes):
                plan = plan_of(scenario)
            self._require_comparable(plan)
            plan.layers.hold()
            if not self.scenarios:
                self.first_plan = plan
            self.files.update(input_files(plan))
            self._digest.update(json.dumps(plan.run_table()).encode())
            self._positions[known] = len(self.scenarios)
            self.scenarios.append(scenario)
        return self._positions[known]

    def _require_comparable(self, theirs: Plan) -> None:
        ours = self._loaded.plan
        same = {
            "groups": ours.names.groups == theirs.names.groups and ours.mapped_groups == theirs.mapped_groups,
            "fleets": ours.names.fleets == theirs.names.fleets,
            "years": ours.calendar == theirs.calendar,
            "frames": ours.settings.output.every == theirs.settings.output.every,
            "cells": ours.grid is theirs.grid
            or bool(
                ours.grid and theirs.grid and ours.grid.cells.geometry.equals(theirs.grid.cells.geometry)
            ),
        }
        if self._loaded.settings.draws and ours.web is not theirs.web:
            values = (
                np.r_[one.groups["biomass"], one.diet.to_numpy().ravel()] for one in (ours.web, theirs.web)
            )
            same["food web, which the draws replace"] = np.array_equal(*values)
        if other := [name for name, equal in same.items() if not equal]:
            raise InputError(f"every run needs the scenario's own {listing(other)}. Make them the same.")


def _label(value: Any) -> Any:
    return json.dumps(value, default=str) if isinstance(value, list | dict | bool) else written(value, None)
