"""An algorithm that runs from one click: in the background, with its progress in the message bar."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMessageLog,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.gui import QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QMessageBox, QProgressBar, QPushButton

from .about import NAME, PROVIDER


class _Feedback(QgsProcessingFeedback):
    said = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.said.emit(text)

    def pushWarning(self, warning: str) -> None:
        QgsMessageLog.logMessage(warning, NAME, Qgis.MessageLevel.Warning, notifyUser=False)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


class Job(QObject):
    """It belongs to the message bar until it ends. `done` gets the outputs of a run that went well."""

    ended = pyqtSignal()  # well or not

    def __init__(
        self, key: str, parameters: dict[str, Any], bar: QgsMessageBar, done: Callable[[dict[str, Any]], None]
    ) -> None:
        super().__init__(bar)
        algorithm = QgsApplication.processingRegistry().algorithmById(f"{PROVIDER}:{key}")
        self._bar, self._done = bar, done
        self._context, self._feedback = QgsProcessingContext(), _Feedback()
        self._context.setProject(QgsProject.instance())
        self._message = bar.createMessage(algorithm.displayName(), "Starting")
        self._progress, cancel = QProgressBar(maximumWidth=200), QPushButton("Cancel")
        for widget in self._progress, cancel:
            self._message.layout().addWidget(widget)
        bar.pushWidget(self._message, Qgis.MessageLevel.Info)
        cancel.clicked.connect(self._feedback.cancel)
        self._feedback.said.connect(self._say)
        self._feedback.progressChanged.connect(self._advance)
        self._task = QgsProcessingAlgRunnerTask(algorithm, parameters, self._context, self._feedback)
        self._task.executed.connect(self._end)
        QgsApplication.taskManager().addTask(self._task)

    @property
    def _shown(self) -> bool:
        return not sip.isdeleted(self._message)  # the user may have closed it

    def _say(self, text: str) -> None:
        if self._shown:
            self._message.setText(escape(text))

    def _advance(self, percent: float) -> None:
        if self._shown:
            self._progress.setValue(int(percent))

    def _end(self, succeeded: bool, outputs: dict[str, Any]) -> None:
        if self._shown:
            self._bar.popWidget(self._message)
        self.ended.emit()
        self.deleteLater()
        if succeeded:
            # After QGIS's own "Task complete", which would cover what `done` has to say.
            QTimer.singleShot(0, partial(self._done, outputs))
        elif not self._feedback.isCanceled():
            text = escape("\n".join(self._feedback.errors)).replace("\n", "<br>")
            QMessageBox(QMessageBox.Icon.Warning, NAME, f"<p>{text}</p>", parent=self._bar.window()).open()
