"""Algorithms run in the background, and only the window's own thread may change the project."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Any, Callable, TypeVar

from qgis.PyQt.QtCore import QObject, Qt, QThread, pyqtSignal, pyqtSlot

T = TypeVar("T")


class _Caller(QObject):
    asked = pyqtSignal(object, object)

    @pyqtSlot(object, object)
    def call(self, work: Callable[[], Any], answer: Future[Any]) -> None:
        try:
            answer.set_result(work())
        except Exception as error:
            answer.set_exception(error)


_caller = _Caller()
_caller.asked.connect(_caller.call, Qt.ConnectionType.QueuedConnection)


def in_main_thread(work: Callable[[], T]) -> T:
    """Wait for the work, and return what it returns or raise what it raises."""
    if QThread.currentThread() == _caller.thread():
        return work()
    answer: Future[T] = Future()
    _caller.asked.emit(work, answer)
    return answer.result()
