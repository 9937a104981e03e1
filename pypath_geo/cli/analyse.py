from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.cli.balance import ModelArgument


def command(
    model: ModelArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="An .html page, or a folder for the page, tables and figures."),
    ] = None,
    csv: Annotated[
        str | None,
        typer.Option("--csv", metavar="TABLE", help="Print one table as CSV, such as groups or impacts."),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option("--exclude", metavar="GROUP", help="Leave a group out of the pre-balance checks."),
    ] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Check a food web's inputs, and analyse its network of flows."""
    from pypath_geo.display.foodweb.analysis import analysis_text, table_csv, write_analysis
    from pypath_geo.foodweb.analysis import analyse
    from pypath_geo.formats.models import read_model

    with reporting.progress(progress) as report:
        web = read_model(model)
        tables = analyse(web, exclude=exclude or ())
        text = table_csv(tables, csv) if csv else analysis_text(web.name, tables)
        if output:
            report(0, "Drawing the figures")
            output = write_analysis(web, tables, output, overwrite)
    if progress is not reporting.Style.json:
        print(text, end="")
    reporting.done(f"Wrote {output}." if output else "For the figures too, add: -o analysis.html", output)
