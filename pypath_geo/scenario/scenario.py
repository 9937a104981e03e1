"""The scenario, as users hold it."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pypath_geo.errors import InputError, InputWarning
from pypath_geo.scenario.cohorts import has_cohorts, resolve_cohorts
from pypath_geo.scenario.loading import load
from pypath_geo.scenario.memory import Memory
from pypath_geo.scenario.merging import merge
from pypath_geo.scenario.problems import refuse
from pypath_geo.scenario.provenance import checksums
from pypath_geo.scenario.reading import Stated, check_keys, read_file, with_parents
from pypath_geo.scenario.resolution import Plan, resolve
from pypath_geo.scenario.runnable import Runnable
from pypath_geo.scenario.size import Size


class Scenario:
    """A study to run. Its keywords are the keys of a scenario file, with objects allowed in place of paths.

    Keys are checked at once. Files and objects are read when first needed, and only once: after
    changing one, make a new Scenario. It can be pickled, with what it has read.
    """

    def __init__(self, **keys: Any) -> None:
        self._begin(with_parents(check_keys(keys, "Scenario")))

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """Read a scenario file, and the files that it extends."""
        return cls.__new__(cls)._begin(_named_sources(Path(path)))

    def variant(self, **keys: Any) -> Self:
        """This scenario with some keys changed, as if by a file that extends it. What is read is shared."""
        changes = check_keys(keys, "Scenario.variant")
        if "extends" in changes.keys:
            raise InputError("A variant already extends its scenario. Leave out `extends`.")
        if not self._loaded:
            # Whatever is wrong here may be just what the variant changes; otherwise the variant will say so.
            with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
                checksums(self.runnable(for_running=False).context)
        named = replace(changes, keys={"name": self.name, **changes.keys}, folder=self.folder)
        variant = type(self).__new__(type(self))._begin([*self._sources, named])
        variant._memory = Memory(self._memory)
        return variant

    def check(self) -> Size:
        """Read all inputs, and return the run's size or raise an InputError that lists every problem."""
        return self.runnable(for_running=False).size

    @property
    def name(self) -> str:
        return self._sources[-1].keys.get("name") or "Scenario"

    @property
    def folder(self) -> Path | None:
        """Where its file is, if it came from one."""
        return self._sources[-1].folder

    def plan(self, for_running: bool = True) -> Plan:
        """For this package: the engine's inputs, with the settings, web and grid behind them."""
        if has_cohorts(self._sources):
            raise InputError(f"This needs a food web, and {self.name} is a study of [cohorts].")
        self._loaded = True
        return resolve(self._sources, self._memory, for_running)

    def runnable(self, for_running: bool = True) -> Runnable:
        """For this package: the plan of either kind of study."""
        self._loaded = True
        return _runnable(self._sources, self._memory, for_running)

    def resolved(self) -> dict[str, Any]:
        """For this package: all stated keys merged, those of a stored scenario included."""
        context = load(self._sources, self._memory)
        refuse(context.problems)
        return merge(context.sources)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    def _begin(self, sources: Sequence[Stated]) -> Self:
        refuse([problem for source in sources for problem in source.problems])
        self._sources, self._memory, self._loaded = sources, Memory(), False
        return self


def check_file(path: Path) -> Size:
    """Like `Scenario.check`, but goes on past faulty keys, to report the rest with them."""
    return _runnable(_named_sources(path), Memory(), for_running=False).size


def _runnable(sources: Sequence[Stated], memory: Memory, for_running: bool) -> Runnable:
    return resolve_cohorts(sources, memory) if has_cohorts(sources) else resolve(sources, memory, for_running)


def _named_sources(path: Path) -> list[Stated]:
    sources = read_file(path)
    sources[-1].keys.setdefault("name", path.stem)
    return sources
