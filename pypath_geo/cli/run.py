from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario's .toml file, or a result to repeat.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The result GeoPackage to write.")],
    threads: Annotated[int | None, typer.Option(min=1, help="How many cores to use. Default: all.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an interrupted run.")] = False,
    saved: Annotated[
        Path | None, typer.Option("--save-scenario", help="Also write all the settings as one .toml file.")
    ] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Run a scenario."""
    with reporting.progress(progress) as report:
        from pypath_geo.outputs import check_ending, check_not_input, check_output
        from pypath_geo.runner import run

        if saved is not None:
            check_ending(saved, [".toml"])
            check_not_input(saved, [scenario])
            check_output(saved, overwrite)
        run(scenario, output, threads=threads, overwrite=overwrite, resume=resume, progress=report)
        if saved is not None:
            from pypath_geo.scenario.files.writing import save_scenario

            save_scenario(output, saved, overwrite)
    reporting.done(f"Wrote {output}.", output)
