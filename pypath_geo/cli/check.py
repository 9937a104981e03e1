from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario's .toml file.")],
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """List a scenario's problems and its size, without running it."""
    with reporting.progress(progress):
        from pypath_geo.scenario.scenario import check_file

        summary = f"{scenario} is ready to run: {check_file(scenario)}"
    if progress is reporting.Style.json:
        reporting.done(summary)
    else:
        print(summary)
