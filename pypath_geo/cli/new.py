from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pypath_geo.cli import reporting

Text = str | None


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for the study.")],
    model: Annotated[Path, Option(help="The food web.")],
    area: Annotated[str, Option(help="Polygons, or west,south,east,north in degrees.")],
    km: Annotated[
        float | None, Option(min=0, help="Between the cells' centres. Default: 1,000 cells.")
    ] = None,
    depth: Annotated[Text, Option(metavar="FILE", help="A raster. Default: ETOPO 2022.")] = None,
    temperature: Annotated[Text, Option(metavar="FILE", help="Or none. Default: World Ocean Atlas.")] = None,
    salinity: Annotated[Text, Option(metavar="FILE", help="Or none. Default: World Ocean Atlas.")] = None,
    level: Annotated[str, Option(help="Of those two: surface, bottom, or a depth in metres.")] = "surface",
    preferences: Annotated[Path | None, Option(help="Hauls, presences or a table of ranges.")] = None,
    dispersal: Annotated[float, Option(min=0, help="Of every group, in km a year.")] = 100,
    start: Annotated[int | None, Option(metavar="YEAR", help="Default: the data's first.")] = None,
    years: Annotated[int | None, Option(min=1, help="Default: those of the data, or 20.")] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Make a study that runs from a food web and an area: cells, depth, temperature and salinity."""
    with reporting.progress(progress) as report:
        from pypath_geo.studies.starting.new import new

        scenario = new(
            folder,
            model,
            area,
            km=km,
            depth=depth,
            temperature=temperature,
            salinity=salinity,
            level=level,
            preferences=preferences,
            dispersal=dispersal,
            start=start,
            years=years,
            overwrite=overwrite,
            progress=report,
        )
    reporting.done(f"Wrote {scenario}. Its comments say what to do next.", scenario)
