from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting


def command(
    result: Annotated[Path, typer.Argument(help="The result GeoPackage.")],
    observations: Annotated[list[Path], typer.Argument(help="Time series, surveys, or an EwE model file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The .html page to write.")],
    group: Annotated[str | None, typer.Option(help="The group of a survey without that column.")] = None,
    column: Annotated[str | None, typer.Option(help="A survey's column of biomass. Default: value.")] = None,
    year: Annotated[int | None, typer.Option(help="The year of a survey without that column.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of a survey that has none.")] = None,
    absolute: Annotated[bool, typer.Option("--absolute", help="Surveys are in t/km², not indices.")] = False,
    dataset: Annotated[str | None, typer.Option(help="Which of a file's sets of time series.")] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Write a page on how well a result matches time series and surveys."""
    given = {"group": group, "column": column, "year": year, "crs": crs, "dataset": dataset}
    keys = {key: value for key, value in given.items() if value is not None} | (
        {"relative": False} if absolute else {}
    )
    with reporting.progress(progress) as report:
        from pypath_geo.studies.skill.skill import skill

        skill(result, observations, output, overwrite=overwrite, progress=report, **keys)
    reporting.done(f"Wrote {output}.", output)
