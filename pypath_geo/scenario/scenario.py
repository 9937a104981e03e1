"""The scenario, as users hold it."""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Never, Self, cast

from pypath_geo.errors import InputError, InputWarning
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import refuse
from pypath_geo.scenario.files.provenance import checksums
from pypath_geo.scenario.files.reading import Stated, read_file, read_keywords, with_parents
from pypath_geo.scenario.keys.life_histories import COHORTS, life_history_module
from pypath_geo.scenario.plan.resolution import Plan, resolve
from pypath_geo.scenario.plan.runnable import Runnable
from pypath_geo.scenario.plan.size import Size


class Scenario:
    """Everything that a run needs: the food web, the grid, the layers, the fishing and the period.

    The keywords are the keys of a scenario file, as in `Scenario(model=..., grid=..., time={"years": 20})`;
    docs/scenario.md lists them. Objects such as a `FoodWeb`, a `Grid` or a GeoDataFrame may stand in place of
    paths. To read a scenario file, use `Scenario.from_file`.

    Keys are checked and objects are copied at once. Files are read when first needed, and only once: after
    changing one, make a new Scenario. It can be pickled, with what it has read.
    """

    def __init__(self, *unnamed: Never, **keys: Any) -> None:
        if unnamed:
            raise InputError(
                "Scenario takes keywords, as in pg.Scenario(model=..., grid=...). "
                "Read a scenario file with pg.Scenario.from_file(path)."
            )
        self._begin(with_parents(read_keywords(keys, "Scenario")))

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """Return the scenario in the TOML file at `path`, merged with any files that it extends."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"Expected the path of a scenario file, not a {type(path).__name__}. "
                "Build a scenario from objects with pg.Scenario(model=..., grid=...)."
            )
        return cls.__new__(cls)._begin(_named_sources(Path(path)))

    def variant(self, **keys: Any) -> Self:
        """Return a new scenario with some keys changed, as in `variant(time={"years": 10})`.

        The keys are merged as those of a file that extends this scenario would be. Inputs that have already
        been read are shared, and not read again.
        """
        changes = read_keywords(keys, "Scenario.variant")
        if "extends" in changes.keys:
            raise InputError("A variant already extends its scenario. Leave out `extends`.")
        if not self._loaded:
            # Whatever is wrong here may be just what the variant changes; otherwise the variant will say so.
            with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
                checksums(runnable_of(self, for_running=False))
        named = replace(changes, keys={"name": self.name, **changes.keys}, folder=self._sources[-1].folder)
        variant = type(self).__new__(type(self))._begin([*self._sources, named])
        variant._cache = Cache(self._cache)
        return variant

    def check(self) -> Size:
        """Read and check all the inputs without running, or raise an `InputError` that lists every problem.

        Returns the size of the run: its `cells`, `groups`, `fleets`, `months`, `frames` and `packets`, and
        the `memory_bytes` and `disk_bytes` that it will need.
        """
        return runnable_of(self, for_running=False).size

    @property
    def name(self) -> str:
        """The scenario's name, by which results and reports call it."""
        return self._sources[-1].keys.get("name") or "Scenario"

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    def _begin(self, sources: Sequence[Stated]) -> Self:
        refuse([problem for source in sources for problem in source.problems])
        self._sources, self._cache, self._loaded = sources, Cache(), False
        return self


def runnable_of(scenario: Scenario, for_running: bool = True) -> Runnable:
    """The plan of either kind of study."""
    scenario._loaded = True
    return _runnable(scenario._sources, scenario._cache, for_running)


def plan_of(scenario: Scenario, for_running: bool = True) -> Plan:
    """The engine's inputs, with the settings, web and grid behind them."""
    if _has_cohorts(scenario._sources):
        raise InputError(f"This needs a food web, and {scenario.name} is a study of [cohorts].")
    return cast(Plan, runnable_of(scenario, for_running))


def check_file(path: Path) -> Runnable:
    """Like `Scenario.check`, but goes on past invalid keys, to report the rest with them."""
    return _runnable(_named_sources(path), Cache(), for_running=False)


def _runnable(sources: Sequence[Stated], cache: Cache, for_running: bool) -> Runnable:
    if not _has_cohorts(sources):
        return resolve(sources, cache, for_running)
    return life_history_module(COHORTS, "plan").resolve(sources, cache)


def _has_cohorts(sources: Sequence[Stated]) -> bool:
    return any("cohorts" in source.keys for source in sources)


def _named_sources(path: Path) -> list[Stated]:
    sources = read_file(path)
    sources[-1].keys.setdefault("name", path.stem)
    return sources
