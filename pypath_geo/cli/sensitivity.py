from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.study_options import ResumeOption, SchedulerOption, StudyArgument, WorkersOption


def command(
    study: StudyArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .csv file to write.")],
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Find which parameters matter, by Morris or Sobol indices."""
    with reporting.progress(progress) as report:
        from pypath_geo.studies.sensitivity import sensitivity, strongest

        found = sensitivity(
            study,
            output,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=report,
        )
    reporting.answer(strongest(found), output)
