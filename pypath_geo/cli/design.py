from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.study_options import ResumeOption, SchedulerOption, StudyArgument, WorkersOption


def command(
    study: StudyArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The result GeoPackage to write.")],
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Find the best areas to close, within one or more limits on their size."""
    with reporting.progress(progress) as report:
        from pypath_geo.studies.design.design import design, design_text

        found = design(
            study,
            output,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=report,
        )
    reporting.done(f"Wrote {output}.\n{design_text(found)}", output)
