"""`pypath-geo sample`: add a layer's value per cell to a grid."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pypath_geo.cli import reporting
from pypath_geo.errors import listing
from pypath_geo.outputs import check_ending, check_not_input, check_output


def command(
    grid: Annotated[str, Argument(metavar="GRID", help="A grid file, or polygons.")],
    source: Annotated[
        str, Argument(metavar="LAYER", help='A raster, NetCDF or vector file, a URL, or a series: "t_*.asc".')
    ],
    name: Annotated[str, Option(help="The new column. Steps in time and classes add a suffix to it.")],
    output: Annotated[Path, Option("--output", "-o", help="The GeoPackage to write.")],
    variable: Annotated[str | None, Option(help="The NetCDF variable.")] = None,
    level: Annotated[
        str | None, Option(help="Of an ocean model: surface, bottom, a depth in metres, or a range as 0,100.")
    ] = None,
    grid_file: Annotated[str | None, Option(help="The ocean model's grid, if LAYER lacks it.")] = None,
    band: Annotated[int | None, Option(help="One band of a raster, from 1.")] = None,
    layer: Annotated[str | None, Option(help="Which layer of LAYER, if it has several.")] = None,
    column: Annotated[str | None, Option(help="A vector column to average. Default: share covered.")] = None,
    where: Annotated[str | None, Option(help='A condition: "class = \'mud\'" or "value = 3".')] = None,
    classes: Annotated[bool, Option("--classes", help="Add the share of each class.")] = False,
    totals: Annotated[bool, Option("--totals", help="Add up the values, and give them per km².")] = False,
    crs: Annotated[str | None, Option(help="The CRS of LAYER, if it has none.")] = None,
    scale: Annotated[float, Option(help="Multiplies the values: -1 turns elevation into depth.")] = 1,
    offset: Annotated[float, Option(help="Added after scaling.")] = 0,
    fill: Annotated[float | None, Option(help="For cells without data. Default: from neighbours.")] = None,
    start: Annotated[str | None, Option(help="The year or month (2020-07) of the first map.")] = None,
    every: Annotated[str | None, Option(help="The time between maps: month or year.")] = None,
    progress: reporting.ProgressOption = reporting.Style.bar,
    overwrite: reporting.OverwriteOption = False,
) -> None:
    """Add a raster's or a vector layer's value per cell to a grid."""
    with reporting.progress(progress) as report:
        check_ending(output, [".gpkg"])
        check_not_input(output, [source])
        check_output(output, overwrite)
        report(0, "Reading the grid and the layer")
        from pypath_geo.grid.grid import Grid
        from pypath_geo.grid.sampling import add_columns

        cells = Grid.from_file(grid)
        added = add_columns(
            cells,
            source,
            name,
            replace=overwrite,
            progress=report,
            classes=classes,
            totals=totals,
            variable=variable,
            level=level,
            grid_file=grid_file,
            band=band,
            layer=layer,
            column=column,
            where=where,
            crs=crs,
            scale=scale,
            offset=offset,
            fill=fill,
            start=start,
            every=every,
        )
        report(1, "Writing the grid")
        cells.to_file(output, overwrite)
    values = f"values from {added.min(axis=None):.4g} to {added.max(axis=None):.4g}"
    reporting.done(f"Wrote {output} with {listing(added.columns)}: {values}.", output)
