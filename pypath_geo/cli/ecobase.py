from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting

command = typer.Typer(no_args_is_help=True, help="Find and download published models from EcoBase.")

TimeoutOption = Annotated[
    float, typer.Option("--timeout", min=0.1, max=3600, help="Seconds to wait for EcoBase.")
]


@command.command()
def search(
    words: Annotated[
        list[str], typer.Argument(help="Words of a model's name, place, author or description.")
    ],
    csv: Annotated[bool, typer.Option("--csv", help="Print the list as CSV.")] = False,
    timeout: TimeoutOption = 60,
) -> None:
    """List the public models that match every word."""
    from pypath_geo.display.model_summary import model_list_text
    from pypath_geo.formats.ecobase import service
    from pypath_geo.formats.tables import csv_text

    models = service.search(words, timeout)
    print(csv_text(models) if csv else model_list_text(models), end="")
    reporting.done(
        f"{len(models)} found. Download one with: pypath-geo ecobase get NUMBER"
        if len(models)
        else "No public model matches. Try fewer words."
    )


@command.command()
def get(
    number: Annotated[int, typer.Argument(min=1, help="The model's number, as `search` lists it.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: ecobase-NUMBER.xml.")
    ] = None,
    overwrite: reporting.OverwriteOption = False,
    timeout: TimeoutOption = 60,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Download one model as XML, which every command takes as a model."""
    from pypath_geo.formats.ecobase.service import download

    output = output or Path(f"ecobase-{number}.xml")
    with reporting.progress(progress) as report:
        report(0, f"Asking EcoBase for model {number}")
        download(number, output, overwrite, timeout)
    reporting.done(f"Wrote {output}.", output)
