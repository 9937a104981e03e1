from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.errors import InputError


def command(
    scenario: Annotated[Path, typer.Argument(help="The scenario, with its grid and layers.")],
    survey: Annotated[Path, typer.Argument(help="Hauls, an OBIS or GBIF download, or a table of ranges.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The .toml scenario to write.")],
    group: Annotated[str | None, typer.Option(help="The group that all the records are of.")] = None,
    species: Annotated[
        list[str] | None, typer.Option(metavar="NAME=GROUP", help="The group of one species. Repeat it.")
    ] = None,
    layer: Annotated[list[str] | None, typer.Option(help="A layer to respond to. Repeat it.")] = None,
    column: Annotated[str | None, typer.Option(help="The hauls' column of catches. Default: value.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of a survey that has none.")] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Fit habitat responses to hauls or presence records, or take them from a table of ranges."""
    pairs = [[part.strip() for part in each.split("=", 1)] for each in species or []]
    with reporting.progress(progress) as report:
        if any(len(pair) < 2 for pair in pairs):
            raise InputError('--species takes a name and its group, as in --species "Gadus morhua=Cod".')
        from pypath_geo.studies.preferences.preferences import preferences

        keys = {"group": group, "species": dict(pairs), "layers": layer, "column": column, "crs": crs}
        found = preferences(scenario, survey, output, **keys, overwrite=overwrite, progress=report)  # type: ignore[arg-type]
    reporting.answer(str(found), output)
