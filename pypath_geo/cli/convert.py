from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting

_CHOICE = "NUMBER|NAME"
_SWITCH = {"true": True, "false": False}


def command(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="An .ewemdb, .eweaccdb, .ewesqlite or .eiixml file.")
    ],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to write; it is made if need be.")
    ],
    ecosim: Annotated[
        str | None,
        typer.Option(metavar=_CHOICE, help="The Ecosim scenario. Alone, it gives a study without a map."),
    ] = None,
    ecospace: Annotated[
        str | None,
        typer.Option(metavar=_CHOICE, help="The Ecospace scenario. With neither option, the first."),
    ] = None,
    ecotracer: Annotated[
        str | None, typer.Option(metavar=_CHOICE, help="An Ecotracer scenario to bring along.")
    ] = None,
    map_crs: Annotated[
        str | None, typer.Option(metavar="CRS", help="The map's CRS, such as EPSG:3035.")
    ] = None,
    map_corner: Annotated[
        tuple[float, float] | None, typer.Option(metavar="WEST NORTH", help="The map's corner, in that CRS.")
    ] = None,
    external_data: Annotated[
        Path | None,
        typer.Option(metavar="XML", help="EwE's file of the external maps that drive the scenario."),
    ] = None,
    external_folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where those maps are now.")
    ] = None,
    mpa_schedule: Annotated[
        str | None, typer.Option(metavar="true|CSV", help="Apply the stored MPA schedule, or this one.")
    ] = None,
    start: Annotated[
        int | None, typer.Option(min=1, max=7000, metavar="YEAR", help="The first year, if not the model's.")
    ] = None,
    overwrite: reporting.OverwriteOption = False,
    style: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Turn an EwE file into editable CSV files, layers and a scenario.toml."""
    with reporting.progress(style) as progress:
        from pypath_geo.scenario.files.convert import convert

        scenario = convert(
            model,
            folder,
            ecosim=ecosim,
            ecospace=ecospace,
            ecotracer=ecotracer,
            map_crs=map_crs,
            map_corner=map_corner,
            external_data=external_data,
            external_folder=external_folder,
            mpa_schedule=_SWITCH.get(mpa_schedule.lower(), Path(mpa_schedule)) if mpa_schedule else None,
            start=start,
            overwrite=overwrite,
            progress=progress,
        )
    reporting.done(f'Wrote {scenario}. Run it with: pypath-geo run "{scenario}" -o result.gpkg', scenario)
