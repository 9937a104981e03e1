"""One engine process that stays alive, and is started again if it dies."""

from __future__ import annotations

import json
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment, pyqtSignal

from ..about import NAME, VERSION
from ..engine import location
from ..engine.process import clean_environment

MOST_RESTARTS = 2  # in a row, without an answer between them
_BAD_INPUT = 2
_GRACE_MILLISECONDS = 300


class Engine(QObject):
    """The library's `studies/what_if/server.py` lists the requests and events."""

    said = pyqtSignal(object)  # an event
    failed = pyqtSignal(str)  # for good

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.process: Any = None  # a QProcess, while there is one
        self._baseline: Path | None = None
        self._numbers, self._restarts = count(1), 0
        self._waiting: dict[int, dict[str, Any]] = {}  # requests that a new process must be given again

    def start(self, baseline: Path) -> None:
        self.stop()
        self._baseline, self._restarts = baseline, 0
        self._launch()

    def stop(self) -> None:
        process, self.process, self._waiting = self.process, None, {}
        if process is not None:
            process.closeWriteChannel()
            if not process.waitForFinished(_GRACE_MILLISECONDS):
                process.kill()
                process.waitForFinished()
            process.deleteLater()

    def ask(self, do: str, **details: Any) -> int:
        """Returns the number that the events of this request will have."""
        number = next(self._numbers)
        if do in ("try", "drop"):
            self._waiting = {key: each for key, each in self._waiting.items() if each["do"] != "try"}
        request = {"do": do, "id": number, **details}
        if do != "drop":
            self._waiting[number] = request
        self._write(request)
        return number

    def _write(self, request: dict[str, Any]) -> None:
        if self.process is not None:
            self.process.write(json.dumps(request).encode() + b"\n")

    def _launch(self) -> None:
        program = location.find_program()
        if program is None:
            self.failed.emit(f"The {NAME} engine is not installed yet. {location.WAY_OUT}")
            return
        environment = QProcessEnvironment()
        for name, value in clean_environment().items():
            environment.insert(name, value)
        self.process = process = QProcess(self)
        process.setProcessEnvironment(environment)
        process.readyReadStandardOutput.connect(lambda: self._read(process))
        process.finished.connect(lambda code, _: self._ended(process, code))
        process.errorOccurred.connect(lambda error: self._did_not_start(process, error))
        program, *arguments = location.command_of(program)
        process.start(program, [*arguments, "what-if", "--", str(self._baseline)])
        for request in self._waiting.values():
            self._write(request)

    def _read(self, process: QProcess) -> None:
        while process is self.process and process.canReadLine():
            line = bytes(process.readLine())
            event: dict[str, Any] = {}
            with suppress(ValueError, TypeError):  # a user's own life history may print
                event = dict(json.loads(line))
            if "event" in event:
                self._take(event)

    def _take(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        if kind == "ready" and event["version"] != VERSION:
            self._fail(f"The engine is version {event['version']}, but this plugin needs {VERSION}.")
            return
        # A `try` stays, as its error bars are still to come.
        if kind in ("done", "error") or (kind == "ranges" and event["finished"]):
            self._waiting.pop(event["id"], None)
        if kind in ("done", "ranges"):
            self._restarts = 0
        self.said.emit(event)

    def _did_not_start(self, process: QProcess, error: QProcess.ProcessError) -> None:
        if process is self.process and error == QProcess.ProcessError.FailedToStart:
            self._fail(f"Cannot start the engine {process.program()}: {process.errorString()}.")

    def _fail(self, message: str) -> None:
        self.stop()
        self.failed.emit(f"{message} {location.WAY_OUT}")

    def _ended(self, process: QProcess, code: int) -> None:
        if process is not self.process:
            return
        self.process = None
        process.deleteLater()
        errors = bytes(process.readAllStandardError()).decode("utf-8", "replace").strip()
        if code == _BAD_INPUT and "Error: " in errors:
            self.failed.emit(errors.split("Error: ", 1)[1])
            return
        QgsMessageLog.logMessage(errors or f"Exit code {code}", NAME, Qgis.MessageLevel.Critical, False)
        self._restarts += 1
        if self._restarts <= MOST_RESTARTS:
            self._launch()
        else:
            self.failed.emit(
                f"The engine keeps stopping. The details are under View > Panels > Log Messages > {NAME}."
            )
