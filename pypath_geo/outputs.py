"""Writing a file so that it is whole or absent, and never replaces another unasked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pypath_geo.errors import InputError


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse an output path before any work is done for it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another folder.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or pass --overwrite to replace it.")
    # SQLite would replay the old file's log into the new one.
    if path.exists() and path.with_name(path.name + "-wal").exists():
        raise InputError(
            f"{path} is open in another program, such as QGIS. Close it there, or choose another name."
        )


@contextmanager
def whole_file(path: str | Path, overwrite: bool) -> Iterator[Path]:
    """Yield a draft path to write. The draft, and any side files, move into place only on success."""
    path = Path(path)
    check_output(path, overwrite)
    try:
        with TemporaryDirectory(prefix=".writing-", dir=path.parent, ignore_cleanup_errors=True) as folder:
            yield Path(folder, path.name)
            drafts = sorted(Path(folder).iterdir(), key=lambda draft: draft.name == path.name)
            for draft in drafts:
                check_output(path.with_name(draft.name), overwrite)
            for draft in drafts:
                draft.replace(path.with_name(draft.name))
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check that the disk has room and that no other program has the file open."
        ) from error
