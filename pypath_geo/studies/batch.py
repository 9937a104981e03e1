"""The one way in which studies run their members."""

import hashlib
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import loky
import psutil
from numpy.typing import NDArray

from pypath_geo import __version__, runner
from pypath_geo.engine.simulation import is_compiled
from pypath_geo.errors import InputError, import_extra, warn
from pypath_geo.progress import Progress
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.plan.runnable import Runnable
from pypath_geo.studies.journal import Journal
from pypath_geo.studies.members import Job, Member, Outcome
from pypath_geo.studies.pools import Pool, Processes, ThisProcess, WorkerDied

MOST_WARNINGS = 5
_POLL_SECONDS = 1
_WORTH_PROCESSES = 10  # seconds


@dataclass(frozen=True)
class Execution:
    """How a study is run. None of it changes the answer."""

    output: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    resume: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers >= 1):
            raise InputError(f"workers should be 1 or more, not {self.workers!r}. The default is all cores.")
        if self.workers is not None and self.scheduler is not None:
            raise InputError("A Dask scheduler has its own workers. Leave out either scheduler or workers.")
        if self.resume and self.output is None:
            raise InputError("Only a study with an output file can be resumed. Name that file.")

    def report(self, fraction: float, message: str) -> None:
        if self.progress:
            self.progress(fraction, message)


@dataclass(frozen=True)
class Finished:
    """A member that has run. Unless it has an `error`, its arrays are read by name."""

    label: str
    error: str | None
    _key: str
    _journal: Journal

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._journal.array(self._key, name)


class Batch:
    """A context manager that runs each member once. If it is left by an error, the study can be resumed.

    `plan` is of the study's scenario. `inputs` is anything else that the members' outcomes depend on.
    `expected` is the number of runs that counts as all of the progress, and `work` how many times as
    long as the scenario a typical one takes.
    """

    def __init__(
        self,
        job: Job,
        plan: Runnable,
        inputs: Mapping[str, str],
        expected: int,
        how: Execution,
        work: float = 1,
    ) -> None:
        self._job, self._plan, self._expected, self._how = job, plan, expected, how
        self._work = work
        self._pool: Pool | None = None
        self._seen: dict[str, Finished] = {}
        self._known: set[str] = set()
        self.expect_warnings(plan.warnings)
        self.warnings: list[str] = []
        self._journal = Journal(
            how.output, {"package_version": __version__, **plan.run_table(), **inputs}, how.resume
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if self._pool:
                self._pool.close()
        finally:
            self._journal.close(keep=kind is not None)

    def run(self, members: Sequence[Member]) -> list[Finished]:
        """The outcomes, in the members' order."""
        keys = [hashlib.sha256(repr(member.task).encode()).hexdigest() for member in members]
        waiting: dict[str, Member] = {}
        for key, member in zip(keys, members, strict=True):
            if key not in self._seen:
                if outcome := self._journal.find(key):
                    self._note(key, member, outcome)
                else:
                    waiting.setdefault(key, member)
        # Members that were under way when a worker died run alone, which shows whether they were the cause.
        for key in self._run_all(waiting):
            if self._run_all({key: waiting[key]}):
                died = Outcome(error="Its process died twice. It may need more memory than there is.")
                self._note(key, waiting[key], died)
        return [self._seen[key] for key in keys]

    def expect_warnings(self, notes: Sequence[str]) -> None:
        """The user has had these, so members need not give them again."""
        self._known.update(map(_gist, notes))

    def report_failures(self, runs: Sequence[Finished] | None = None) -> None:
        """Warn of the members that failed, or raise if they all did."""
        runs = list(self._seen.values()) if runs is None else runs
        failed = [run for run in runs if run.error]
        if not failed:
            return
        causes = " ".join(f"{run.label}: {run.error}" for run in failed[:3])
        if len(failed) == len(runs):
            raise InputError(f"Every run failed. {causes}")
        self._warn(f"{len(failed)} of {len(runs)} runs failed, and are left out. {causes}")

    def _run_all(self, members: Mapping[str, Member]) -> list[str]:
        """Returns those that were lost with their worker."""
        queue, lost = deque(members), []
        running: dict[Future[Outcome], str] = {}
        while queue or running:
            pool = self._pool = self._pool or self._start()
            while queue and len(running) < pool.room:
                key = queue.popleft()
                running[pool.submit(members[key].task)] = key
            done, _ = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            for future in done:
                key = running.pop(future)
                try:
                    outcome = pool.collect(future)
                except WorkerDied:
                    lost.append(key)
                else:
                    self._journal.add(key, outcome)
                    self._note(key, members[key], outcome)
            self._report(f"{len(self._seen):,} runs done{'' if done else pool.status()}")
        return lost

    def _start(self) -> Pool:
        self._plan.layers.hold()
        if self._how.scheduler is not None:
            import_extra("distributed")
            from pypath_geo.studies.cluster import Cluster

            self._report("Sending the study to the cluster")
            return Cluster(self._job, self._how.scheduler)
        workers = self._how.workers or _useful_workers(self._plan, self._expected, self._work)
        if isinstance(self._plan, Plan) and not is_compiled(self._plan.model):
            # Here, so that the workers find it in the cache and do not each compile it.
            self._report("Compiling the engine, which happens only once")
            runner.step(self._plan, self._plan.start(threads=1))
        return Processes(self._job, workers) if workers > 1 else ThisProcess(self._job)

    def _note(self, key: str, member: Member, outcome: Outcome) -> None:
        self._seen[key] = Finished(member.label, outcome.error, key, self._journal)
        for note in outcome.warnings:
            if _gist(note) not in self._known and len(self.warnings) < MOST_WARNINGS:
                self._known.add(_gist(note))
                self._warn(f"{member.label}: {note}")

    def _warn(self, message: str) -> None:
        self.warnings.append(message)
        warn(message)

    def _report(self, message: str) -> None:
        self._how.report(min(max(len(self._seen) / self._expected, 0.001), 0.99), message)


def _useful_workers(plan: Runnable, runs: int, work: float) -> int:
    """One a core, as far as memory allows; but a short study would be over before they had started."""
    size, months = plan.size, plan.calendar.months + 12 * plan.settings.time.spin_up_years
    rough_seconds = runs * work * (0.01 + months * (1e-4 + 5e-8 * (size.cells * size.groups + size.packets)))
    fitting = int(psutil.virtual_memory().available // (size.memory_bytes - size.twin_bytes))
    return min(loky.cpu_count(), runs, fitting) if rough_seconds > _WORTH_PROCESSES else 1


def _gist(note: str) -> str:
    """Members give the same warning with other numbers in it."""
    return "".join(filter(str.isalpha, note))
