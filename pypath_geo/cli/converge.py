from pathlib import Path
from typing import Annotated, Any

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.study_options import ResumeOption, SchedulerOption, WorkersOption


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario's .toml file, or a study's.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A .csv file for the table.")] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs for each count. Default: 3.")] = None,
    tolerance: Annotated[float | None, typer.Option(help="For map means. Default: 0.01.")] = None,
    map_tolerance: Annotated[float | None, typer.Option(help="For maps. Default: 0.1.")] = None,
    start: Annotated[int | None, typer.Option(help="The first count per cohort. Default: 125.")] = None,
    most: Annotated[int | None, typer.Option(help="The highest count. Default: 16000.")] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Find how many packets are enough."""
    given = {"seeds": seeds, "tolerance": tolerance, "map_tolerance": map_tolerance, "start": start}
    keys: dict[str, Any] = {
        key: value for key, value in (given | {"most": most}).items() if value is not None
    }
    with reporting.progress(progress) as report:
        from pypath_geo.studies.convergence import converge

        found = converge(
            scenario,
            output,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=report,
            **keys,
        )
    reporting.answer(str(found), output)
