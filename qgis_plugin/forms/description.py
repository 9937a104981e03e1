"""What a model holds, asked of the engine in the background."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable, Dict

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, QTimer

from ..engine import commands

Description = Dict[str, Any]

# One at a time, so that fields which ask together share one answer.
_worker = ThreadPoolExecutor(max_workers=1)


def describe(
    model: str, owner: QObject, done: Callable[[Description], None], failed: Callable[[str], None]
) -> None:
    """Call back in the window's thread, unless `owner` is gone by then."""
    answer = _worker.submit(_current, Path(model))
    timer = QTimer(owner)

    def look() -> None:
        if answer.done():
            timer.stop()
            timer.deleteLater()
            if answer.exception():
                failed(str(answer.exception()))
            else:
                done(answer.result())

    timer.timeout.connect(look)
    timer.start(30)


def _current(model: Path) -> Description:
    folder = model if model.is_dir() else model.parent
    files = [model, *folder.glob("*.csv")]
    return _ask(model, tuple(file.stat().st_mtime_ns for file in files if file.exists()))


@lru_cache(maxsize=8)
def _ask(model: Path, _edits: tuple[int, ...]) -> Description:
    return commands.describe(model, QgsProcessingFeedback())
