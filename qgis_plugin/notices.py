"""The message bar: what a tool has to say, and the button that acts on it."""

from __future__ import annotations

from html import escape
from pathlib import Path
from textwrap import shorten
from typing import Callable, Mapping, Sequence

from qgis.core import Qgis
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import QMessageBox, QPushButton, QTextBrowser, QWidget

from .about import NAME

_MOST_LETTERS = 100
_MOST_LISTED = 12


def offer(
    bar: QgsMessageBar,
    title: str,
    html: str,
    level: Qgis.MessageLevel,
    buttons: Mapping[str, Callable[[], None]],
) -> None:
    """It stays until it is closed, as nobody watches a long task to its end."""
    message = bar.createMessage(title, html)
    for label, action in buttons.items():
        button = QPushButton(label)
        button.clicked.connect(lambda _, action=action: action())
        message.layout().addWidget(button)
    bar.pushWidget(message, level, 0)
    for text in message.findChildren(QTextBrowser):  # QGIS gives it little more than one line
        text.setStyleSheet(text.styleSheet() + " QTextEdit { min-height: 2.8em; max-height: 2.8em; }")


def withdraw(bar: QgsMessageBar, title: str) -> None:
    for item in bar.items():
        if item.title() == title:
            bar.popWidget(item)


def warn(
    bar: QgsMessageBar, title: str, warnings: Sequence[str], buttons: Mapping[str, Callable[[], None]]
) -> None:
    """The bar has room for the start of one. They take the place of the same tool's earlier warnings."""
    withdraw(bar, title)
    first = shorten(warnings[0], _MOST_LETTERS, placeholder="…")
    more = f"Read all {len(warnings)}" if len(warnings) > 1 else "Read it all"
    buttons = {**buttons, more: lambda: show_all(warnings, bar.window())}
    offer(bar, title, escape(first), Qgis.MessageLevel.Warning, buttons)


def show_all(notes: Sequence[str], parent: QWidget) -> None:
    text = "".join(f"<p>{escape(note)}</p>" for note in notes[:_MOST_LISTED]).replace("\n", "<br>")
    box = QMessageBox(QMessageBox.Icon.Warning, NAME, text, parent=parent)
    box.setDetailedText("\n\n".join(notes[_MOST_LISTED:]))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def link(path: Path, text: str) -> str:
    return f'<a href="{escape(QUrl.fromLocalFile(str(path)).toString())}">{escape(text)}</a>'
