"""Writing a file so that it is whole or absent, and never replaces another unasked."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from pypath_geo.errors import InputError

# Indexes, statistics and overviews that GIS programs put beside a file. They would show the old one still.
_DERIVED = {
    ".shp": ["{stem}.qix", "{stem}.sbn", "{stem}.sbx"],
    **{ending: ["{name}.aux.xml", "{name}.ovr"] for ending in (".tif", ".tiff", ".asc")},
}


def check_ending(path: Path, endings: Sequence[str]) -> None:
    if path.suffix.lower() not in endings:
        raise InputError(f"Cannot write {path}. End its name in {' or '.join(endings)}.")


def check_not_input(path: Path, inputs: Iterable[object]) -> None:
    """Refuse an output that would replace what it is made from. Inputs other than files are passed over."""
    for one in inputs:
        with suppress(OSError):  # one of the two is not there
            if isinstance(one, str | Path) and path.samefile(one):
                raise InputError(f"{path} is one of the inputs. Choose another name for the output.")


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse an output path before any work is done for it."""
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name or folder.") from error
    if is_folder:
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another folder.")
    if exists and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or pass --overwrite to replace it.")
    # SQLite would replay the old file's log into the new one.
    if exists and path.with_name(path.name + "-wal").exists():
        raise InputError(
            f"{path} is open in another program, such as QGIS. Close it there, or choose another name."
        )


@contextmanager
def whole_file(path: str | Path, overwrite: bool) -> Iterator[Path]:
    """Yield a draft path to write. On success it moves into place, with any files written beside it."""
    path = Path(path)
    check_output(path, overwrite)
    # Not tempfile's folder: on Windows its files stay private to their owner after they have moved.
    folder = path.with_name(f".writing-{token_hex(4)}")
    try:
        folder.mkdir()
        yield folder / path.name
        names = sorted((draft.name for draft in folder.iterdir()), key=lambda name: name == path.name)
        for name in names:
            check_output(path.with_name(name), overwrite)
        _publish(folder, names)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that the disk has room, that the folder "
            "can be written to, and that no other program has the file open."
        ) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _publish(folder: Path, names: list[str]) -> None:
    """Move all the files up, or none: Windows will not replace any one that another program has open."""
    derived = [
        pattern.format(stem=file.stem, name=file.name)
        for file in map(Path, names)
        for pattern in _DERIVED.get(file.suffix.lower(), [])
    ]
    old = [name for name in [*names[:-1], *derived] if (folder.parent / name).is_file()]
    moves = [(folder.parent / name, folder / f"{number}.old") for number, name in enumerate(old)]
    moves += [(folder / name, folder.parent / name) for name in names]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        if len(done) < len(moves):  # the last move keeps no copy of what it replaces
            for source, target in reversed(done):
                target.replace(source)
        raise
