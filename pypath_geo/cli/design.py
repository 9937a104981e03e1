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
    """Find the best areas to close, within one or more limits on their size."""
    from pypath_geo.studies.design.design import design, design_text

    return f"Wrote {output}.\n{design_text(design(study, output, **running))}"
