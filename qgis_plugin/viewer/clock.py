"""QGIS's Temporal Controller, stepping through a result's frames."""

from __future__ import annotations

from bisect import bisect_right
from datetime import date

from qgis.core import QgsDateTimeRange, QgsInterval, QgsTemporalNavigationObject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QDateTime, QObject, Qt, QTimer, pyqtSignal

from .files import Frame

_ANIMATED = QgsTemporalNavigationObject.NavigationMode.Animated
_IDLE = QgsTemporalNavigationObject.AnimationState.Idle
_FRAMES_PER_SECOND = {12: 3, 1: 6}  # by months per frame


class Clock(QObject):
    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.frames: list[Frame] = []
        self._canvas, self._controller = canvas, canvas.temporalController()
        canvas.temporalRangeChanged.connect(self._moved)
        # QGIS 3.22 cannot connect to the controller's stateChanged, so look again once it stands still.
        self._still = QTimer(self, singleShot=True, interval=1200)
        self._still.timeout.connect(self.changed)

    @property
    def playing(self) -> bool:
        return self._controller.animationState() != _IDLE

    @property
    def frame(self) -> int | None:
        """The frame on the map. None if time is switched off, or lies outside the run."""
        begin = self._canvas.temporalRange().begin()
        return self.frame_of(begin.date().toPyDate()) if begin.isValid() else None

    @property
    def day(self) -> date | None:
        frame = self.frame
        return None if frame is None else self.frames[frame].start

    def frame_of(self, day: date) -> int | None:
        index = bisect_right([frame.start for frame in self.frames], day) - 1
        return index if index >= 0 and day < self.frames[index].end else None

    def go_to(self, frame: int) -> None:
        self._wind()
        self._controller.setCurrentFrameNumber(frame)
        self._controller.updateTemporalRange.emit(self._controller.dateTimeRangeForFrameNumber(frame))

    def play(self, wanted: bool) -> None:
        if wanted:
            self.go_to(self.frame or 0)
            self._controller.playForward()
        else:
            self._controller.pause()
        self.changed.emit()

    def _wind(self) -> None:
        """Set the controller to the run's range and step, unless it has them."""
        controller, months = self._controller, self.frames[0].months
        step = QgsInterval()
        if months % 12:
            step.setMonths(months)
        else:
            step.setYears(months // 12)
        span, held = self._span(), controller.temporalExtents()
        controller.setNavigationMode(_ANIMATED)
        if (held.begin(), held.end(), controller.frameDuration()) != (span.begin(), span.end(), step):
            controller.setTemporalExtents(span)
            controller.setFrameDuration(step)
            controller.setTemporalRangeCumulative(False)
            controller.setFramesPerSecond(_FRAMES_PER_SECOND.get(months, 3))
            controller.setLooping(True)

    def _span(self) -> QgsDateTimeRange:
        """From the first day to the last. QGIS would add a frame for an end at the next midnight."""
        return QgsDateTimeRange(moment(self.frames[0].start), moment(self.frames[-1].end).addDays(-1))

    def _moved(self) -> None:
        # QGIS counts months of 30 days, and so still offers a few empty frames past the end.
        controller = self._controller
        if self.frames and controller.temporalExtents().end() == self._span().end():
            begin = self._canvas.temporalRange().begin()
            if begin.isValid() and begin > self._span().end():
                if not controller.isLooping():
                    controller.pause()
                controller.setCurrentFrameNumber(0 if self.playing else len(self.frames) - 1)
        self._still.start()
        self.changed.emit()


def moment(day: date) -> QDateTime:
    return QDateTime.fromString(f"{day.isoformat()}T00:00:00Z", Qt.DateFormat.ISODate)
