"""What a run starts from: a food-web model with its stored scenarios, a scenario file, or a result."""

from __future__ import annotations

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Dict, NamedTuple

from qgis.core import QgsProcessingFeedback

from . import commands

Description = Dict[str, Any]

_MOST_KEPT = 16
_described: dict[object, Description] = {}


class Start(NamedTuple):
    path: Path
    ecosim: int | str | None = None
    ecospace: int | str | None = None
    has_cells: bool = False  # of the user's own

    @property
    def is_scenario(self) -> bool:
        return self.path.suffix.lower() in (".toml", ".gpkg")

    def stored(self, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        return self.choose(None if self.is_scenario else self.model(feedback))

    def choose(self, model: Description | None) -> dict[str, Any]:
        """The stored scenarios to run. With none chosen and no cells: the largest map, or else Ecosim."""
        chosen = {"ecospace": self.ecospace, "ecosim": self.ecosim}
        if model and not (self.ecosim or self.ecospace or self.has_cells):
            held = model["scenarios"]
            first = {"ecospace": model["largest_map"], "ecosim": next(iter(held["ecosim"]), None)}
            return next(({kind: first[kind] or 1} for kind in chosen if held[kind]), {})
        return {kind: choice for kind, choice in chosen.items() if choice}

    def model(self, feedback: QgsProcessingFeedback) -> Description:
        """Its groups, fleets, stanzas and stored scenarios."""
        if self.is_scenario:
            return self.scenario(feedback)
        folder = self.path if self.path.is_dir() else self.path.parent
        files = [self.path, *folder.glob("*.csv")]
        edition = self.path, *(file.stat().st_mtime_ns for file in files if file.exists())
        if edition not in _described:
            if len(_described) >= _MOST_KEPT:
                _described.clear()
            _described[edition] = _describe(self.path, feedback)
        return _described[edition]

    def scenario(self, feedback: QgsProcessingFeedback, ranges: bool = False) -> Description:
        """The same, with the `keys` that a form inherits, and the `layers` that they offer."""
        stored = self.stored(feedback)
        if not stored:
            plain: Description = {"keys": {}, "layers": {}}
            return (
                _describe(self.path, feedback, ranges)
                if self.is_scenario
                else {**self.model(feedback), **plain}
            )
        keys = {"extends" if self.is_scenario else "model.path": self.path.as_posix()}
        keys.update({f"model.{kind}": choice for kind, choice in stored.items()})
        with TemporaryDirectory() as folder:
            lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())
            Path(folder, "start.toml").write_text("\n".join(lines), encoding="utf-8")
            return _describe(Path(folder, "start.toml"), feedback, ranges)


def stored_choice(text: object) -> int | str | None:
    """A stored scenario's number or name, from its field."""
    choice = str(text or "").strip()
    return int(choice) if choice.isdecimal() else choice or None


def _describe(path: Path, feedback: QgsProcessingFeedback, ranges: bool = False) -> Description:
    return json.loads(commands.ask(["describe", path, "--json", *["--ranges"] * ranges], feedback))
