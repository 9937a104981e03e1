from pathlib import Path
from typing import Annotated, Any

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.study_options import StudyArgument, study_command


@study_command(end=reporting.done)
def command(
    study: StudyArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The result GeoPackage to write.")],
    **running: Any,
) -> str:
    """Run seeds, sweeps, closures and Monte Carlo draws into one result with its uncertainty."""
    from pypath_geo.studies.ensembles.ensemble import ensemble, ensemble_text

    return f"Wrote {output}. {ensemble_text(ensemble(study, output, **running))}"
