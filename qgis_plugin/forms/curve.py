"""The picture of a response. The engine works out its points, and says what is wrong with it."""

from __future__ import annotations

from concurrent.futures import Future
from functools import partial
from typing import Any

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..algorithms.scenario_file import to_line
from ..engine import commands
from ..viewer.plot import MEAN_COLOUR, ticks
from .background import ask
from .responses import Span

_Align = Qt.AlignmentFlag


class Curve(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[list[float]] = []
        self.note = ""  # in place of the curve
        self._span: Span = None
        self._labels = ("", "")
        self._question: Any = None
        self._answer: Future[Any] | None = None
        self._pause = QTimer(self, singleShot=True, interval=150, timeout=self._ask)
        self.setMinimumSize(340, 220)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def say(self, note: str) -> None:
        self.points, self.note, self._question = [], note, None
        self.update()

    def draw(self, shape: str, numbers: Any, span: Span, labels: tuple[str, str]) -> None:
        """Over the layer's values and a little more, or without them over the curve's own numbers."""
        low, high = span or _own_span(shape, numbers)
        margin = 0.15 * (high - low) or 1
        if shape == "steps":  # they have to fit on a command line
            numbers = {**numbers, "values": [float(f"{value:.3g}") for value in numbers["values"]]}
        self.say("Drawing…")
        self._span, self._labels = span, labels
        self._question = partial(_points, to_line(shape, numbers), low - margin, high + margin)
        self._pause.start()

    def _ask(self) -> None:
        question = self._question

        def answer(points: list[list[float]], note: str = "") -> None:
            if question is self._question:
                self.points, self.note = points, note
                self.update()

        if self._answer is not None:
            self._answer.cancel()
        if question is not None:
            self._answer = ask(question, self, answer, partial(answer, []))

    def paintEvent(self, _: Any) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), self.palette().base())
            if self.points:
                self._paint(painter)
            else:
                painter.drawText(self.rect(), _Align.AlignCenter | Qt.TextFlag.TextWordWrap, self.note)

    def _paint(self, painter: QPainter) -> None:
        row, ink = self.fontMetrics().height(), self.palette().text().color()
        faint = QColor(ink.red(), ink.green(), ink.blue(), 30)
        low, high, levels = self.points[0][0], self.points[-1][0], ticks([0, *(y for _, y in self.points)])
        area = QRectF(3 * row, 2 * row, self.width() - 4 * row, self.height() - 5 * row)

        def place(x: float, y: float) -> QPointF:
            along, up = (x - low) / (high - low), (y - levels[0]) / (levels[-1] - levels[0])
            return QPointF(area.left() + along * area.width(), area.bottom() - up * area.height())

        def write(centre: QPointF, text: str) -> None:
            box = QRectF(centre.x() - self.width() / 2, centre.y() - row / 2, self.width(), row)
            painter.drawText(box, _Align.AlignCenter, text)

        across = self._labels[0]
        if self._span:
            painter.fillRect(QRectF(place(self._span[0], levels[-1]), place(self._span[1], levels[0])), faint)
            across += f" (shaded: its values, {self._span[0]:.3g} to {self._span[1]:.3g})"
        for level in levels:
            painter.fillRect(QRectF(place(low, level), place(high, level) + QPointF(0, 1)), faint)
            write(place(low, level) - QPointF(1.4 * row, 0), f"{level:.3g}")
        for x in (x for x in ticks([low, high]) if low <= x <= high):
            painter.fillRect(QRectF(place(x, levels[-1]), place(x, levels[0]) + QPointF(1, 0)), faint)
            write(place(x, levels[0]) + QPointF(0, 0.8 * row), f"{x:.6g}")
        write(QPointF(area.center().x(), self.height() - row), across)
        write(QPointF(area.center().x(), row), self._labels[1])
        painter.setPen(QPen(MEAN_COLOUR, 2))
        painter.drawPolyline(QPolygonF([place(x, y) for x, y in self.points]))


def _own_span(shape: str, numbers: Any) -> tuple[float, float]:
    if shape == "normal":
        numbers = [numbers[0] - 3 * numbers[1], numbers[0] + 3 * numbers[1]]
    elif shape != "trapezoid":
        numbers = numbers["range"] if shape == "steps" else [x for x, _ in numbers]
    return min(numbers), max(numbers)


def _points(line: str, low: float, high: float, feedback: QgsProcessingFeedback) -> list[list[float]]:
    text = commands.ask(["curve", line, f"--low={low}", f"--high={high}"], feedback)
    return [[float(number) for number in row.split(",")] for row in text.split()[1:]]
