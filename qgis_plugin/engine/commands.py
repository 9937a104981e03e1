"""Calling the engine, and passing its progress, warnings and errors on."""

from __future__ import annotations

import json
import re
import time
from typing import Callable, Mapping, Sequence

from qgis.core import Qgis, QgsMessageLog, QgsProcessingException, QgsProcessingFeedback

from ..about import NAME
from . import location, process

_BAD_INPUT = 2
_SECONDS_BETWEEN_DATES = 10


def options(values: Mapping[str, object]) -> list[str]:
    """Options for the values that are set, joined by `=` so that a value may start with a dash.

    A list repeats its option.
    """
    return [
        f"--{name}" if value is True else f"--{name}={value}"
        for name, given in values.items()
        for value in (given if isinstance(given, list) else [given])
        if value is not None and value is not False and value != ""
    ]


def work(arguments: Sequence[object], feedback: QgsProcessingFeedback, warn: Callable[[str], None]) -> None:
    """Run a long command, which may replace its output."""
    command = location.checked_command(location.find_program(), feedback)
    follow([*command, *arguments, "--overwrite"], feedback, warn)


def follow(command: Sequence[object], feedback: QgsProcessingFeedback, warn: Callable[[str], None]) -> None:
    """Run a whole command line of the engine, and show its progress."""
    errors: list[str] = []
    shown, when = "", 0.0

    def relay(line: str) -> None:
        nonlocal shown, when
        try:
            event = json.loads(line)
            kind, message = event["event"], event["message"]
        except (ValueError, KeyError, TypeError):
            feedback.pushConsoleInfo(line)
            return
        if kind == "progress":
            feedback.setProgress(100 * event.get("fraction", 0))
            # Each text also goes into the log, where a stream of dates would bury the warnings.
            words = re.sub(r"\d", "", message)
            if words != shown or time.monotonic() - when > _SECONDS_BETWEEN_DATES:
                feedback.setProgressText(message)
                shown, when = words, time.monotonic()
        elif kind == "warning":
            warn(message)
        elif kind == "error":
            errors.append(message)
        else:
            (feedback.pushConsoleInfo if "\n" in message else feedback.pushInfo)(message)  # a table

    outcome = process.run([*command, "--progress=json"], feedback, relay)
    if errors:
        raise QgsProcessingException("\n".join(errors))
    _require_success(outcome)


def ask(
    arguments: Sequence[object], feedback: QgsProcessingFeedback, warn: Callable[[str], None] | None = None
) -> str:
    """Run a short command, and return what it prints."""
    command = location.checked_command(location.find_program(), feedback)
    outcome = process.run([*command, *arguments], feedback)
    _require_success(outcome)
    if warn is not None:
        for message in filter(None, re.split(r"(?m)^Warning: ", outcome.err)):
            warn(message.strip())
    return outcome.out


def _require_success(outcome: process.Outcome) -> None:
    if outcome.code == _BAD_INPUT:
        raise QgsProcessingException(outcome.err.split("Error: ", 1)[-1])
    if outcome.code:
        QgsMessageLog.logMessage(outcome.err, NAME, Qgis.MessageLevel.Critical, notifyUser=False)
        cause = outcome.err.splitlines()[-1] if outcome.err else f"exit code {outcome.code}"
        raise QgsProcessingException(
            f"The engine stopped unexpectedly ({cause}). "
            f"The details are under View > Panels > Log Messages > {NAME}."
        )
