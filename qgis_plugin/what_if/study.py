"""What the panel knows: a baseline, the proposals, and the engine's answers to them. It has no widgets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from .engine import Engine
from .proposals import Proposal, new_name


class Study(QObject):
    ready = pyqtSignal()  # `baseline` is known
    answered = pyqtSignal(Proposal)
    ranged = pyqtSignal(Proposal)
    progressed = pyqtSignal(float, str)
    written = pyqtSignal(Path)  # a saved proposal's result, or a report
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.path: Path | None = None
        self.baseline: dict[str, Any] | None = None  # the engine's `ready`
        self.proposals = [Proposal(new_name([]))]
        self.current = self.proposals[0]
        self.shown: list[str] | None = None  # the variable and name whose map the user chose
        self.engine = Engine(self)
        self.engine.said.connect(self._hear)
        self.engine.failed.connect(self.failed)
        self._asked: tuple[int, Proposal] | None = None
        self._refused: set[Proposal] = set()

    @property
    def is_working(self) -> bool:
        """Whether the current proposal's answer is on its way."""
        waits = self.current.answer is None and not self.current.changes_nothing
        return waits and self.engine.process is not None and self.current not in self._refused

    def open(self, path: Path | None) -> None:
        """Load this baseline, or with None end the engine."""
        self.path, self.baseline, self.shown, self._asked = path, None, None, None
        self._refused.clear()
        for proposal in self.proposals:
            proposal.answer = proposal.ranges = None
        if path is None:
            self.engine.stop()
        else:
            self.engine.start(path)

    def fit(self, proposal: Proposal) -> None:
        """Keep it to the baseline's years. By default it starts in the second, from the baseline's state."""
        if self.baseline is not None:
            first, last = self.baseline["years"][0], self.baseline["years"][-1]
            proposal.first_year = max(first, min(last, proposal.first_year or first + 1))

    def revise(self) -> None:
        """The current proposal has changed."""
        self.current.answer = self.current.ranges = None
        self._refused.discard(self.current)
        self.ask()

    def ask(self) -> None:
        """Ask for what is missing: the current answer, then the other proposals', then error bars."""
        if self.baseline is None:
            return
        own = [self.current, *self.proposals]
        own = [each for each in own if not each.changes_nothing and each not in self._refused]
        unanswered = [each for each in own if not self._is_answered(each)]
        unranged = [each for each in own if each is self.current and not (each.ranges or {}).get("finished")]
        wanted = next(iter(unanswered + unranged), None)
        if wanted is None:
            self._asked = None
            self.engine.ask("drop")
        else:
            ranges = unanswered in ([], [self.current]) and wanted in unranged
            self._asked = (
                self.engine.ask("try", proposal=wanted.stated(), shown=self.shown, ranges=ranges),
                wanted,
            )

    def save(self, scenario: Path) -> None:
        self.engine.ask("save", proposal=self.current.stated(), output=str(scenario))

    def report(self, page: Path) -> None:
        proposals = [each.stated() for each in self.proposals if each.answer]
        self.engine.ask("report", proposals=proposals, output=str(page))

    def _is_answered(self, proposal: Proposal) -> bool:
        if proposal.answer is None:
            return False
        return proposal is not self.current or self.shown in (None, proposal.answer["shown"])

    def _hear(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        number, proposal = self._asked or (None, None)
        if kind == "progress":
            self.progressed.emit(event["fraction"], event["message"])
        elif kind == "ready" and self.baseline is None:  # a restarted engine has been asked again already
            self.baseline = event
            for each in self.proposals:
                self.fit(each)
            self.ready.emit()
            self.ask()
        elif kind == "done":
            self.written.emit(Path(event["output"]))
        elif kind == "error":
            if proposal is not None and event["id"] == number:
                self._refused.add(proposal)
                self.ask()
            self.failed.emit(event["message"])
        elif proposal is not None and event["id"] == number:
            self._take(proposal, event)

    def _take(self, proposal: Proposal, event: dict[str, Any]) -> None:
        if event["event"] == "ranges":
            proposal.ranges = event
            self.ranged.emit(proposal)
            return
        proposal.answer = event
        if proposal is self.current and self.shown:
            self.shown = event["shown"]  # the same, unless this proposal has no such map
        self.answered.emit(proposal)
        if not event["ranges_follow"]:
            self.ask()
