"""A child process that knows nothing of QGIS, shows no console and ends when cancelled."""

from __future__ import annotations

import os
import signal
import subprocess  # nosec B404
import sys
from contextlib import suppress
from queue import Empty, Queue
from threading import Thread
from typing import IO, Any, Callable, Mapping, NamedTuple, Sequence

from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, QThread

# QGIS points these at its own Python and its own copies of libraries that the engine has too.
_FOREIGN = ("PYTHON", "PROJ", "GDAL", "GEOTIFF", "QT_", "VIRTUAL_ENV", "__PYVENV")
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def clean_environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.upper().startswith(_FOREIGN)}
    return {**kept, "PYTHONUTF8": "1"}


def run(
    command: Sequence[object],
    feedback: QgsProcessingFeedback,
    on_line: Callable[[str], None] | None = None,
    environment: Mapping[str, str] | None = None,
) -> Outcome:
    """Run to the end, giving each line of stdout to `on_line`. Cancelling raises."""
    try:
        # No shell reads the command: each part is passed as it is.
        child = subprocess.Popen(  # nosec B603
            [str(part) for part in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=clean_environment() if environment is None else environment,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=True,
        )
    except OSError as error:
        return Outcome(127, "", f"Cannot start {command[0]}: {error.strerror or error}")

    lines: Queue[tuple[Any, str | None]] = Queue()
    texts: dict[Any, list[str]] = {child.stdout: [], child.stderr: []}
    for stream in texts:
        Thread(target=_forward, args=(stream, lines), daemon=True).start()
    try:
        open_streams = len(texts)
        while open_streams:
            _keep_window_alive()
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled.")
            with suppress(Empty):
                stream, line = lines.get(timeout=_POLL_SECONDS)
                if line is None:
                    open_streams -= 1
                    continue
                texts[stream].append(line)
                if on_line and stream is child.stdout:
                    on_line(line.rstrip())
    except BaseException:
        _stop(child)
        raise
    return Outcome(child.wait(), "".join(texts[child.stdout]), "".join(texts[child.stderr]).strip())


def _forward(stream: IO[str], lines: Queue[tuple[Any, str | None]]) -> None:
    with stream:
        for line in stream:
            lines.put((stream, line))
    lines.put((stream, None))


def _keep_window_alive() -> None:
    """The batch dialog and the Python console run algorithms in the window's own thread."""
    application = QCoreApplication.instance()
    if application is not None and QThread.currentThread() == application.thread():
        application.processEvents()


def _stop(child: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        child.kill()  # Python's launchers hold their children in a job, which ends with them
    else:
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(child.pid, signal.SIGTERM)
            child.wait(_GRACE_SECONDS)
        if child.poll() is None:
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()
