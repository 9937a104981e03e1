"""A small line chart of values by frame. Not every QGIS has a plotting library."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Sequence

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPainterPath, QPen
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

MEAN_COLOUR, CELL_COLOUR = QColor("#3a86c8"), QColor("#e6399b")
_Align = Qt.AlignmentFlag


class Line(NamedTuple):
    name: str
    colour: QColor
    values: Sequence[float | None]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def ticks(values: Sequence[float]) -> list[float]:
    """A few round numbers that span the values."""
    low, high = min(values), max(values)
    size = max(abs(low), abs(high))
    if high - low <= 0.01 * size:  # or rounding noise would look like a trend
        low, high = (low - 0.05 * size, high + 0.05 * size) if size else (0.0, 1.0)
    power = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 4 >= (high - low) * 0.999)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


class Plot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self.dates: list[str] = []
        self.units = ""
        self.frame: int | None = None
        self.setMinimumSize(220, 150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(300, 240)

    def paintEvent(self, _: Any) -> None:
        known = [value for line in self.lines for value in line.values if value is not None]
        if known:
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.fillRect(0, 0, self.width(), self._height(), self.palette().base())
                self._draw(painter, ticks(known))

    def _height(self) -> int:
        return min(self.height(), self.width())

    def _draw(self, painter: QPainter, levels: list[float]) -> None:
        row, ink = self.fontMetrics().height(), self.palette().text().color()
        faint = QColor(ink.red(), ink.green(), ink.blue(), 35)
        left = max(self.fontMetrics().horizontalAdvance(_figure(level)) for level in levels) + row
        top = (len(self.lines) + 1) * row
        area = QRectF(left, top, self.width() - left - row, self._height() - top - 1.7 * row)

        def place(frame: int, value: float) -> QPointF:
            up = (value - levels[0]) / (levels[-1] - levels[0])
            along = frame / max(1, len(self.dates) - 1)
            return QPointF(area.left() + along * area.width(), area.bottom() - up * area.height())

        for level in levels:
            y = place(0, level).y()
            painter.setPen(faint)
            painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
            painter.setPen(ink)
            label = QRectF(0, y - row / 2, left - row / 3, row)
            painter.drawText(label, _Align.AlignRight | _Align.AlignVCenter, _figure(level))
        below = QRectF(area.left(), area.bottom() + row / 3, area.width(), row)
        painter.drawText(below, _Align.AlignLeft, self.dates[0])
        painter.drawText(below, _Align.AlignRight, self.dates[-1])
        if self.frame is not None:
            painter.setPen(QPen(ink, 1, Qt.PenStyle.DotLine))
            painter.drawLine(place(self.frame, levels[0]), place(self.frame, levels[-1]))

        for position, line in enumerate(self.lines):
            path, joined = QPainterPath(), False
            for frame, value in enumerate(line.values):
                if value is not None:
                    (path.lineTo if joined else path.moveTo)(place(frame, value))
                joined = value is not None
            y = (position + 0.8) * row
            path.moveTo(row / 2, y)
            path.lineTo(1.5 * row, y)
            painter.strokePath(path, QPen(line.colour, 2))
            now = None if self.frame is None else line.values[self.frame]
            text = f"{line.name} ({self.units})" if self.units else line.name
            if self.frame is not None and now is not None:
                text = f"{line.name}: {_figure(now)} {self.units}"
                painter.setPen(line.colour)
                painter.setBrush(line.colour)
                painter.drawEllipse(place(self.frame, now), 3, 3)
            painter.setPen(ink)
            painter.drawText(QRectF(2 * row, y - row / 2, self.width(), row), _Align.AlignVCenter, text)
