from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting
from pypath_geo.errors import listing


def command(
    result: Annotated[Path, typer.Argument(help="A result or a comparison.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .csv, .xlsx, .tif, .asc, .nc, .parquet or .shp file.")
    ],
    variable: Annotated[
        str | None,
        typer.Option(help="Such as biomass or effort; for .csv and .xlsx also a table, such as timeseries."),
    ] = None,
    when: Annotated[str | None, typer.Option(help="A year (2039) or a month (2039-07).")] = None,
    group: Annotated[
        list[str] | None, typer.Option(help="Only this group or fleet. May be repeated.")
    ] = None,
    pixel_km: Annotated[float | None, typer.Option(help="The side of a raster's pixels.")] = None,
    layout: Annotated[
        str | None, typer.Option(metavar="ecospace", help="Write a folder of Ecospace's own files instead.")
    ] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Write a result as CSV, Excel, GeoTIFF, ASCII grids, UGRID NetCDF, GeoParquet or shapefile."""
    with reporting.progress(progress) as report:
        from pypath_geo.results.result import open_result

        files = open_result(result).export(
            output,
            variable,
            when,
            group,
            pixel_km=pixel_km,
            layout=layout,
            overwrite=overwrite,
            progress=report,
        )
    reporting.done(f"Wrote {listing(files, 6)}.", files[0])
