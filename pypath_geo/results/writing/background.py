"""A thread that writes while the run steps on."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial


class Background:
    """Does jobs in order. None is begun after one has failed, and `wait` raises that one's error."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "result-writer")
        self._added: deque[Callable[[], object]] = deque()
        self._begun: Future[None] | None = None
        self._stopped = False

    def add(self, job: Callable[..., object], *arguments: object) -> None:
        """The job waits for `begin`."""
        self._added.append(partial(job, *arguments))

    def begin(self) -> None:
        """Hand over the added jobs once the earlier ones are done, so that a slow disk cannot fill memory."""
        self.wait()
        self._begun = self._thread.submit(self._work, self._added)
        self._added = deque()

    def wait(self) -> None:
        if self._begun is not None:
            self._begun.result()

    def stop(self) -> None:
        """Drop what is left after the job in hand."""
        self._stopped = True
        self._thread.shutdown()

    def _work(self, jobs: deque[Callable[[], object]]) -> None:
        while jobs and not self._stopped:
            jobs.popleft()()
