from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario's .toml file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The result GeoPackage to write.")],
    threads: Annotated[int | None, typer.Option(min=1, help="How many cores to use. Default: all.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an interrupted run.")] = False,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Run a scenario."""
    with reporting.progress(progress) as report:
        from pypath_geo.runner import run

        run(scenario, output, threads=threads, overwrite=overwrite, resume=resume, progress=report)
    reporting.done(f"Wrote {output}.", output)
