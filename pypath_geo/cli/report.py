from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.compare import NearOption, RegionNameOption, RegionsOption


def command(
    results: Annotated[list[Path], typer.Argument(help="One or more results. The first is the baseline.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    title: Annotated[str | None, typer.Option(help="By default, made from the scenarios' names.")] = None,
    regions: RegionsOption = None,
    region_name: RegionNameOption = None,
    near_km: NearOption = 20,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Write a report for managers, as one HTML file that works offline."""
    with reporting.progress(progress) as show:
        from pypath_geo.display.report.report import report

        report(
            results,
            output,
            title=title,
            regions=regions,
            region_name=region_name,
            near_km=near_km,
            overwrite=overwrite,
            progress=show,
        )
    reporting.done(f"Wrote {output}. Open it in a web browser.", output)
