"""The `pypath-geo` program. Command modules import the library inside their functions, to start fast."""

import atexit
import gc
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from pypath_geo import __version__
from pypath_geo.cli import reporting
from pypath_geo.errors import InputError, InputWarning

# Each is a module here, with a function or a Typer group named `command`.
COMMANDS: list[str] = [
    "demo",
    "new",
    "check",
    "run",
    "compare",
    "report",
    "export",
    "animate",
    "describe",
    "curve",
    "balance",
    "convert",
    "grid",
    "sample",
    "ecobase",
    "analyse",
    "converge",
    "fit",
    "ensemble",
    "sensitivity",
    "design",
    "preferences",
    "skill",
    "what-if",
    "warm-up",
]

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

for name in COMMANDS:
    command = import_module(f"pypath_geo.cli.{name.replace('-', '_')}").command
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name)
    else:
        app.command(name)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pypath-geo {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run Ecospace food-web models on irregular polygons."""


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 on success, 2 on bad input and 130 when cancelled."""
    # Looking for cycles among the libraries' many objects costs a second at start-up, and as much at exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    reporting.reset()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: reporting.warning(str(message))
            app(arguments, prog_name="pypath-geo")
    except InputError as error:
        reporting.error(str(error))
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, previous)
