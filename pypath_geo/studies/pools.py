"""Where members run: in this process, or in others on this computer."""

import os
import pickle
import signal
import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

import loky
import psutil

from pypath_geo.studies.members import Job, Outcome, attempt, attempt_installed, install, pickled

# Libraries would otherwise start a thread per core in every worker.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("NUMBA", "OMP", "OPENBLAS", "MKL")}


class WorkerDied(Exception):
    """The worker ended while it held this member, which may or may not be the cause."""


class Pool(ABC):
    room: int  # how many members to have under way

    @abstractmethod
    def submit(self, task: Any) -> Future[Outcome]: ...

    @abstractmethod
    def close(self) -> None: ...

    def collect(self, future: Future[Outcome]) -> Outcome:
        """The outcome of a future that is done. Raises WorkerDied if it is worth another try."""
        try:
            return future.result()
        except BrokenProcessPool as error:
            raise WorkerDied from error

    def status(self) -> str:
        """Anything that the user should know while nothing finishes."""
        return ""


class ThisProcess(Pool):
    room = 1

    def __init__(self, job: Job) -> None:
        self._job = job

    def submit(self, task: Any) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(attempt(self._job, task))
        return future

    def close(self) -> None:
        pass


class Processes(Pool):
    """loky starts fresh interpreters, as numba's threads need, and does not run the user's script again."""

    def __init__(self, job: Job, workers: int) -> None:
        self.room = 3 * workers  # so that none waits for its next member
        self._workers, self._job = workers, pickled(job)
        self._executor = self._start()

    def submit(self, task: Any) -> Future[Outcome]:
        try:
            return self._executor.submit(attempt_installed, "", pickle.dumps(task))
        except BrokenProcessPool:
            self.close()
            self._executor = self._start()
            return self._executor.submit(attempt_installed, "", pickle.dumps(task))

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_begin_work, initargs=(self._job, os.getpid()), env=_ONE_THREAD
        )


def _begin_work(job: bytes, study_pid: int) -> None:
    """A terminal sends Ctrl-C to the workers too, but ending them is up to the study, unless it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=[study_pid], daemon=True).start()
    install("", job)


def _end_with(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).wait()
    os._exit(1)
