"""Progress, warnings and errors, for people on stderr or for programs as JSON lines on stdout."""

import io
import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.progress import Progress


class Style(StrEnum):
    bar = "bar"
    json = "json"
    none = "none"


ProgressOption = Annotated[Style, typer.Option("--progress", help="How to show progress.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]

_style = Style.none


def reset() -> None:
    """Start in plain text, as UTF-8: Windows pipes default to a code page that lacks many names."""
    global _style
    _style = Style.none
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")


@contextmanager
def progress(style: Style) -> Iterator[Progress]:
    """Report in this style from now on, and yield a `progress(fraction, message)` callback."""
    global _style
    _style = style
    if style is Style.bar and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
        from rich.progress import Progress as Bar

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        with Bar(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Starting", total=1)
            yield lambda fraction, message: bar.update(task, completed=fraction, description=message)
    else:
        yield _lines(style)


def _lines(style: Style) -> Progress:
    """Progress as lines, thinned in time. The steps before and after the main work always show."""
    pause = 0.1 if style is Style.json else 5.0
    last = time.monotonic()

    def report(fraction: float, message: str) -> None:
        nonlocal last
        if style is Style.none or (0 < fraction < 1 and time.monotonic() - last < pause):
            return
        last = time.monotonic()
        _emit("progress", message, f"{fraction:4.0%} ", fraction=round(fraction, 4))

    return report


def warning(message: str) -> None:
    _emit("warning", message, "Warning: ")


def error(message: str) -> None:
    _emit("error", message, "Error: ")


def done(message: str, output: Path | None = None) -> None:
    _emit("done", message, "", **({"output": str(output.resolve())} if output else {}))


def answer(text: str, output: Path | None = None) -> None:
    """End a command whose answer is text. It goes to stdout, or with JSON progress into the last event."""
    if _style is Style.json:
        done(text, output)
        return
    print(text)
    if output:
        done(f"Wrote {output}.", output)


def _emit(event: str, message: str, prefix: str, **details: object) -> None:
    if _style is Style.json:
        print(json.dumps({"event": event, "message": message, **details}), flush=True)
    else:
        print(prefix + message, file=sys.stderr, flush=True)
