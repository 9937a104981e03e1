from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.study_options import ResumeOption, SchedulerOption, StudyArgument, WorkersOption


def command(
    study: StudyArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The fitted .toml scenario to write.")],
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Fit parameters to time series and surveys. A log and plots go beside the output."""
    with reporting.progress(progress) as report:
        from pypath_geo.studies.fitting.fit import fit

        found = fit(
            study,
            output,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=report,
        )
    reporting.answer(str(found), output)
