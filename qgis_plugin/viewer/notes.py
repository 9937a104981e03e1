"""What must be read before a result's map: how the runs of a comparison differ, and the warnings."""

from __future__ import annotations

from html import escape
from textwrap import shorten
from typing import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from ..notices import show_all
from .files import ResultFile

_MOST_LETTERS = 330


class Notes(QLabel):
    def __init__(self, reword: Callable[[str], str]) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self._reword = reword
        self._all: list[str] = []
        self.linkActivated.connect(lambda _: show_all(self._all, self.window()))

    def tell_of(self, result: ResultFile | None) -> None:
        differences, warnings = (result.differences, result.warnings) if result else ([], [])
        self._all = list(map(self._reword, dict.fromkeys([*differences, *warnings])))
        text, count = " ".join(self._all[: len(differences)]), len(set(warnings) - set(differences))
        parts = [escape(text)] * bool(text)
        if len(text) > _MOST_LETTERS:
            parts = [f'{escape(shorten(text, _MOST_LETTERS, placeholder="…"))} <a href="all">More</a>']
        if count:
            parts.append(f'<a href="all">{count} warning{"s" * (count > 1)}</a>')
        self.setText("<br>".join(parts))
        self.setVisible(bool(parts))
