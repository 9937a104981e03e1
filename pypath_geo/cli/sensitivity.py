from pathlib import Path
from typing import Annotated, Any

import typer

from pypath_geo.cli.study_options import StudyArgument, study_command


@study_command()
def command(
    study: StudyArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .csv file to write.")],
    **running: Any,
) -> str:
    """Find which parameters matter, by Morris or Sobol indices."""
    from pypath_geo.studies.sensitivity import sensitivity, strongest

    return strongest(sensitivity(study, output, **running))
