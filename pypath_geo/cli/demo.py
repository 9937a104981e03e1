from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")] = Path("pypath-geo-demo"),
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Copy the sample Baltic Sea study and run it, with and without a reserve."""
    with reporting.progress(progress) as report:
        from pypath_geo.demo import run_demo

        baseline, reserve, packets, page = run_demo(folder, overwrite, report)
    reporting.done(
        f"Open {page} in a web browser to see what the reserve does.\n"
        f"The results are {baseline} and {reserve}.\n"
        f"{packets} is the reserve again, with cod as packets whose tracks can be followed.\n"
        "Drag one into QGIS, add its `biomass` layer, and step through the years in the Temporal Controller.",
        reserve,
    )
