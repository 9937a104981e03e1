"""The engine behind the panel in QGIS: one baseline, and requests and events as lines of JSON.

Each request has `do` and `id`, and each event has `event` and the `id` of its request.

| request | with | event |
|---|---|---|
| (start) | | `ready` |
| `try` | `proposal`; `shown`, as [variable, name]; `ranges` | `answer`, then `ranges` after each draw |
| `drop` | | none; like a newer `try`, it ends the one under way |
| `save` | `proposal`, `output` | `done` |
| `report` | `proposals`, `output` | `done` |

Any of them may first give `progress`, and may end in `error` instead.
"""

import _thread
import json
import signal
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from queue import Queue
from threading import Thread
from typing import Any

from pypath_geo.display.report.report import report
from pypath_geo.errors import InputError, InputWarning
from pypath_geo.progress import Progress
from pypath_geo.results.result import Result
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.scenario import Scenario
from pypath_geo.studies.what_if import answers
from pypath_geo.studies.what_if.proposal import Proposal, save
from pypath_geo.studies.what_if.ranges import WebDraws
from pypath_geo.studies.what_if.study import WhatIf, baseline_plan, variant_result

Message = dict[str, Any]
_SECONDS_BETWEEN_PROGRESS = 0.1
_EVERY_GROUP_BY_YEAR = {"every": "year", "groups": None, "tracks": 0}


class _Dropped(Exception):
    """A newer request has taken this one's place."""


class Server:
    def __init__(self, source: Path, send: Callable[[Message], None], threads: int | None = None) -> None:
        self._source, self._send, self._threads = source, send, threads
        self._requests: Queue[Message] = Queue()
        self._newest_try: object = None
        self._answered: object = None  # the id of the last `try` that was
        self._last: tuple[Proposal, Result] | None = None
        self._background: Iterator[None] | None = None
        self._warnings: list[str] = []  # about the baseline

    def listen(self, lines: Iterable[str]) -> None:
        """Take requests on another thread. When they end, the main thread is interrupted."""
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored

        def read() -> None:
            try:
                for line in lines:
                    self.take(json.loads(line))
            finally:
                _thread.interrupt_main()
                self._requests.put({"do": "drop", "id": None})  # wakes it

        Thread(target=read, daemon=True).start()

    def take(self, request: Message) -> None:
        if request["do"] in ("try", "drop"):
            self._newest_try = request["id"]
        self._requests.put(request)

    def start(self) -> None:
        with warnings.catch_warnings(action="ignore", category=InputWarning), noting_warnings(self._warnings):
            scenario = Scenario.from_file(self._source).variant(output=_EVERY_GROUP_BY_YEAR)
            self._study = WhatIf(scenario, threads=self._threads, progress=self._progress(None))
            self._plan = baseline_plan(self._study)
            self._draws = WebDraws(scenario, self._plan)
        about = answers.about_baseline(self._study.baseline)
        self._send({"event": "ready", "id": None, **about, "warnings": self._warnings})

    def work(self, wait: bool = True) -> bool:
        """Do one request, or else a short piece of background work. Returns whether there was any."""
        # Results carry their warnings.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            if self._requests.empty() and self._background:
                if next(self._background, "ended"):
                    self._background = None
                return True
            if self._requests.empty() and not wait:
                return False
            request = self._requests.get()
            try:
                getattr(self, f"_{request['do']}")(request)
            except _Dropped:
                pass
            except InputError as error:
                self._send({"event": "error", "id": request["id"], "message": str(error)})
        return True

    def _drop(self, _: Message) -> None:
        self._background = None

    def _try(self, request: Message) -> None:
        number, proposal = request["id"], Proposal(**request["proposal"])
        shown = self._progress(number)

        def progress(fraction: float, message: str) -> None:
            if self._newest_try != number:
                raise _Dropped
            shown(fraction, message)

        progress(0, "Starting")
        keys = proposal.keys(self._plan)
        if self._last is None or self._last[0] != proposal:
            self._last = self._background = None
            self._last = proposal, self._study.vary(keys, threads=self._threads, progress=progress)
        answer = answers.about_change(self._last[1], request.get("shown") or (), self._warnings)
        closed = answers.area_closed(self._plan, proposal)
        self._answered, wanted = number, bool(request.get("ranges"))
        self._send({"event": "answer", "id": number, **answer, **closed, "ranges_follow": wanted})
        self._background = (self._background or self._ranges(keys)) if wanted else None

    def _ranges(self, keys: dict[str, Any]) -> Iterator[None]:
        """They go on through a request for another map of the same proposal."""
        about: Message = {}
        try:
            for ranges in self._draws.ranges(keys):
                if ranges:
                    about = answers.about_ranges(ranges, self._draws.has_pedigree)
                    self._send({"event": "ranges", "id": self._answered, **about, "finished": False})
                yield
        except InputError as error:
            about = {"spans": {}, "message": f"No error bars. {error}"}
        self._send({"event": "ranges", "id": self._answered, **about, "finished": True})

    def _save(self, request: Message) -> None:
        proposal, progress = Proposal(**request["proposal"]), self._progress(request["id"])
        result = save(proposal, self._plan, self._source, Path(request["output"]), progress)
        self._send({"event": "done", "id": request["id"], "output": str(result)})

    def _report(self, request: Message) -> None:
        progress, results = self._progress(request["id"]), [self._study.baseline]
        for given in request["proposals"]:
            keys = Proposal(**given).keys(self._plan)
            results.append(variant_result(self._study, keys, self._threads, progress))
        output = report(results, request["output"], progress=progress)
        self._send({"event": "done", "id": request["id"], "output": str(output)})

    def _progress(self, number: object) -> Progress:
        last = 0.0

        def send(fraction: float, message: str) -> None:
            nonlocal last
            if not fraction or time.monotonic() - last > _SECONDS_BETWEEN_PROGRESS:
                last = time.monotonic()
                self._send({"event": "progress", "id": number, "fraction": fraction, "message": message})

        return send
