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
    """Run seeds, sweeps, closures and Monte Carlo draws into one result with its uncertainty."""
    with reporting.progress(progress) as report:
        from pypath_geo.studies.ensembles.ensemble import ensemble, ensemble_text

        found = ensemble(
            study,
            output,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=report,
        )
    reporting.done(f"Wrote {output}. {ensemble_text(found)}", output)
