"""The scenario that a result records, which lets a result stand wherever a scenario file can."""

import hashlib
import json
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from pypath_geo.errors import InputError, listing, warn

# Reading all of a huge raster would take longer than a run that needs one window of it.
LARGEST_HASHED = 2**30


class Record:
    """A result's `run` table. Its paths start from the folder of the scenario file."""

    def __init__(self, result: Path) -> None:
        try:
            with closing(sqlite3.connect(result)) as db:
                self.run: dict[str, str] = dict(db.execute("SELECT key, value FROM run"))
        except sqlite3.DatabaseError:
            raise InputError(
                f'{result} is not a scenario or a result. Write a .toml file that names it, as path = "...".'
            ) from None
        if "scenario" not in self.run or "other" in self.run:
            raise InputError(
                f"{result} has no scenario of its own. For a comparison, choose one of its runs."
            )
        self._result, self.keys = result, json.loads(self.run["scenario"])
        # The first holds if the study was moved as a whole, and the second if the result was moved alone.
        folders = json.loads(self.run.get("scenario_folders", '["."]'))
        self.folders = [(result.absolute().parent / folder).resolve() for folder in folders]

    def find(self, path: Path) -> Path:
        """Where an input is now, from its path in the first folder."""
        if re.fullmatch(r"<\w+>", path.name):
            raise InputError(
                f"{self._result} was run from a script with a {path.name[1:-1]}, which it does not hold. "
                "Save that as a file, and run the scenario with its path."
            )
        if not path.is_relative_to(self.folders[0]):
            return path
        places = (folder / path.relative_to(self.folders[0]) for folder in self.folders)
        return next(filter(_is_there, places), path)

    def warn_of_changes(self) -> None:
        sums = json.loads(self.run.get("checksums", "{}"))
        files = {name: self.find(self.folders[0] / name) for name in sums}
        if changed := [
            name for name, file in files.items() if file.is_file() and file_sum(file) != sums[name]
        ]:
            warn(
                f"These inputs have been edited or replaced since {self._result.name} was run, and are used "
                f"as they are now: {listing(changed)}. Run it again before comparing with it."
            )


def _is_there(path: Path) -> bool:
    return any(path.parent.glob(re.sub(r"\*+", "*", path.name))) if "*" in path.name else path.exists()


def file_sum(file: Path) -> str:
    status = file.stat()
    if status.st_size > LARGEST_HASHED:
        return f"{status.st_size} bytes, changed at {status.st_mtime:.0f}"
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def with_paths(keys: Any, change: Callable[[Path], object]) -> Any:
    """A copy of checked keys, with each path changed."""
    if isinstance(keys, dict):
        return {key: with_paths(value, change) for key, value in keys.items()}
    if isinstance(keys, list):
        return [with_paths(value, change) for value in keys]
    return change(keys) if isinstance(keys, Path) else keys
