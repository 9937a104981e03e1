"""Asking the engine without holding up the window."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, QTimer

T = TypeVar("T")

# One at a time, so that fields which ask together share one answer.
_worker = ThreadPoolExecutor(max_workers=1)


def ask(
    question: Callable[[QgsProcessingFeedback], T],
    owner: QObject,
    done: Callable[[T], None],
    failed: Callable[[str], None],
) -> Future[T]:
    """Call back in the window's thread, unless `owner` is gone by then, or the question was cancelled."""
    answer = _worker.submit(lambda: question(QgsProcessingFeedback()))
    timer = QTimer(owner)

    def look() -> None:
        if answer.done():
            timer.stop()
            timer.deleteLater()
            if not answer.cancelled():
                failed(str(answer.exception())) if answer.exception() else done(answer.result())

    timer.timeout.connect(look)
    timer.start(30)
    return answer
