from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    result: Annotated[Path, typer.Argument(help="A result or a comparison.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .gif or .mp4 file.")],
    variable: Annotated[str | None, typer.Option(help="By default the first, usually biomass.")] = None,
    group: Annotated[
        str | None, typer.Option(help="The group or fleet; by default the first that varies.")
    ] = None,
    fps: Annotated[float, typer.Option(help="Frames a second.")] = 4,
    width: Annotated[int, typer.Option(help="In pixels.")] = 900,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Animate one group's maps, on a fixed colour scale."""
    with reporting.progress(progress) as report:
        from pypath_geo.results.result import open_result

        open_result(result).animate(
            output, variable, group, fps=fps, width=width, overwrite=overwrite, progress=report
        )
    reporting.done(f"Wrote {output}.", output)
