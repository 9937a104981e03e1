"""Winners and losers: one proposal's as bars, and all proposals' side by side."""

from __future__ import annotations

from html import escape
from typing import Any, Sequence

from qgis.PyQt.QtCore import QModelIndex, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QHeaderView, QStyledItemDelegate, QTreeWidget, QTreeWidgetItem

from .proposals import Proposal

GAIN, LOSS, UNCLEAR = QColor("#3a86c8"), QColor("#c8553a"), QColor("#aaaaaa")
_DATA = Qt.ItemDataRole.UserRole
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEAST_WIDTH_PERCENT, _MOST_WIDTH_PERCENT = 2, 100


class _Table(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setIndentation(8)
        self.setUniformRowHeights(True)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def _heading(self, title: str) -> QTreeWidgetItem:
        item = QTreeWidgetItem(self, [title])
        font = item.font(0)
        font.setBold(True)
        item.setFont(0, font)
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        item.setFirstColumnSpanned(True)
        item.setExpanded(True)
        return item


class WinnersAndLosers(_Table):
    chosen = pyqtSignal(list)  # [variable, name], whose map is wanted

    def __init__(self) -> None:
        super().__init__()
        self.setColumnCount(3)
        self.setHeaderHidden(True)
        self._bars = _Bars(self)
        self.setItemDelegateForColumn(2, self._bars)
        self.currentItemChanged.connect(self._choose)

    def show_proposal(self, proposal: Proposal) -> None:
        scrolled = self.verticalScrollBar().value()
        self.blockSignals(True)
        self.clear()
        sizes = [0.0]
        for section in proposal.answer["sections"] if proposal.answer else []:
            heading, mapped = self._heading(section["title"]), section.get("mapped", True)
            for row in section["rows"]:
                key, span = (
                    [section["variable"], row["name"]],
                    _span(proposal, section["variable"], row["name"]),
                )
                item = QTreeWidgetItem(heading, [row["name"], _percent(row)])
                item.setTextAlignment(1, _RIGHT)
                item.setData(0, _DATA, key if mapped else None)
                item.setData(2, _DATA, {"percent": row["percent"], "clear": row["clear"], "span": span})
                for column in range(3):
                    item.setToolTip(column, _details(row, section["units"], span, mapped))
                sizes += [abs(value or 0) for value in (row["percent"], *span)]
                if proposal.answer and key == proposal.answer["shown"]:
                    self.setCurrentItem(item)
        self._bars.widest = min(max(_LEAST_WIDTH_PERCENT, *sizes), _MOST_WIDTH_PERCENT)
        self.blockSignals(False)
        self.scheduleDelayedItemsLayout()
        self.executeDelayedItemsLayout()  # now, so that the scroll bar has its range
        self.verticalScrollBar().setValue(scrolled)

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and item.data(0, _DATA):
            self.chosen.emit(list(item.data(0, _DATA)))


class _Bars(QStyledItemDelegate):
    widest = 1.0

    def paint(self, painter: QPainter, option: Any, index: QModelIndex) -> None:
        painter.fillRect(option.rect, option.palette.base())  # a selected row's colour would hide its bar
        row = index.data(_DATA)
        if not row or row["percent"] is None:
            return
        area = QRectF(option.rect).adjusted(4, 3, -4, -3)

        def x(percent: float) -> float:
            return float(area.center().x() + area.width() / 2 * max(-1, min(1, percent / self.widest)))

        colour = UNCLEAR if not row["clear"] else GAIN if row["percent"] > 0 else LOSS
        painter.save()
        painter.fillRect(QRectF(QPointF(x(0), area.top()), QPointF(x(row["percent"]), area.bottom())), colour)
        painter.setPen(UNCLEAR)
        painter.drawLine(QPointF(x(0), area.top() - 3), QPointF(x(0), area.bottom() + 3))
        if row["span"]:
            (low, high), y = map(x, row["span"]), area.center().y()
            painter.setPen(QPen(option.palette.text().color(), 1.2))
            painter.drawLine(QPointF(low, y), QPointF(high, y))
            for end in low, high:
                painter.drawLine(QPointF(end, y - 3), QPointF(end, y + 3))
        painter.restore()


class SideBySide(_Table):
    def show_proposals(self, proposals: Sequence[Proposal]) -> None:
        self.clear()
        answers = [(proposal.name, proposal.answer) for proposal in proposals if proposal.answer]
        self.setColumnCount(1 + len(answers))
        self.setHeaderLabels(["", *(name for name, _ in answers)])
        self.header().setStretchLastSection(False)
        if not answers:
            return
        self._row(self, "Sea closed", [f"{100 * answer['area_share']:.1f}%" for _, answer in answers])
        sections = [{one["title"]: one["rows"] for one in answer["sections"]} for _, answer in answers]
        for title in dict.fromkeys(title for titles in sections for title in titles):
            heading = self._heading(title)
            own = [{row["name"]: row for row in titles.get(title, [])} for titles in sections]
            for name in dict.fromkeys(name for rows in own for name in rows):
                item = self._row(
                    heading, name, [_percent(rows[name]) if name in rows else "" for rows in own]
                )
                for column, rows in enumerate(own, 1):
                    row = rows.get(name, {})
                    if row.get("clear") and abs(row["percent"] or 0) >= 0.05:
                        item.setForeground(column, (GAIN if row["percent"] > 0 else LOSS).darker(120))

    def _row(self, parent: Any, name: str, texts: Sequence[str]) -> QTreeWidgetItem:
        item = QTreeWidgetItem(parent, [name, *texts])
        for column in range(1, len(texts) + 1):
            item.setTextAlignment(column, _RIGHT)
        return item


def _span(proposal: Proposal, variable: str, name: str) -> list[float]:
    """The least and the greatest change over the draws, once there are some."""
    return list((proposal.ranges or {}).get("spans", {}).get(variable, {}).get(name, []))


def _signed(percent: float) -> str:
    return "0.0%" if abs(percent) < 0.05 else f"{percent:+.1f}%".replace("-", "\N{MINUS SIGN}")


def _percent(row: dict[str, Any]) -> str:
    if row["percent"] is None:
        return "from none"
    return _signed(row["percent"]) if row["clear"] else "not clear"


def _details(row: dict[str, Any], units: str, span: Sequence[float], mapped: bool) -> str:
    lines = [f"{row['name']}: from {row['baseline']:,.6g} to {row['other']:,.6g} {units}"]
    if not row["clear"] and row["percent"] is not None:
        lines.append(f"This change of {_signed(row['percent'])} lies within the packets' noise.")
    if span:
        lines.append(f"Over the draws of the food web: {_signed(span[0])} to {_signed(span[1])}")
    return "<p>" + "<br>".join(map(escape, lines + ["Click for its map."] * mapped)) + "</p>"
