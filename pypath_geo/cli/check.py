from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario's .toml file.")],
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """List a scenario's problems, its size and the habits of EwE's that it copies, without running it."""
    with reporting.progress(progress):
        from pypath_geo.scenario.scenario import check_file

        plan = check_file(scenario)
        summary = f"{scenario} is ready to run: {plan.size}"
        if habits := plan.ewe_habits():
            summary = "\n- ".join(
                [f"{summary}\nWith model.match_ewe, it copies these habits of EwE's:", *habits]
            )
    if progress is reporting.Style.json:
        reporting.done(summary)
    else:
        print(summary)
