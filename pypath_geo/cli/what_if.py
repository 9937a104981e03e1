"""`pypath-geo what-if`."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer


def command(
    scenario: Annotated[Path, typer.Argument(help="The baseline: a scenario file, or its result.")],
    threads: Annotated[int | None, typer.Option(help="The default is all cores.")] = None,
) -> None:
    """Serve the What if panel of QGIS, in JSON lines, until the input ends. Scripts use pg.WhatIf."""
    # On Windows, loading a library can wait for good on standard input while a thread is reading it.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    from pypath_geo.studies.what_if.server import Server

    server = Server(scenario.absolute(), _send, threads)
    server.listen(requests)
    server.start()
    while True:
        server.work()


def _send(event: dict[str, Any]) -> None:
    print(json.dumps(event, allow_nan=False), flush=True)
