from pathlib import Path
from typing import Annotated, Any

import typer

from pypath_geo.cli.study_options import StudyArgument, study_command


@study_command()
def command(
    study: StudyArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The fitted .toml scenario to write.")],
    **running: Any,
) -> str:
    """Fit parameters to time series and surveys. A log and plots go beside the output."""
    from pypath_geo.studies.fitting.fit import fit

    return str(fit(study, output, **running))
