from pathlib import Path
from typing import Annotated

import typer

from pypath_geo.cli import reporting

RegionsOption = Annotated[Path | None, typer.Option(help="Polygons to add up by, such as management areas.")]
RegionNameOption = Annotated[str | None, typer.Option(help="The column that names the regions.")]
NearOption = Annotated[float, typer.Option(help="How far from a closure counts as near it.")]


def command(
    base: Annotated[Path, typer.Argument(help="The baseline's result.")],
    other: Annotated[Path, typer.Argument(help="The result to compare with it.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The GeoPackage to write.")],
    regions: RegionsOption = None,
    region_name: RegionNameOption = None,
    near_km: NearOption = 20,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Map and tabulate the differences between two results."""
    with reporting.progress(progress) as report:
        from pypath_geo.results.comparison import compare

        change = compare(
            base,
            other,
            output,
            regions=regions,
            region_name=region_name,
            near_km=near_km,
            overwrite=overwrite,
            progress=report,
        )
    reporting.done(
        "\n".join([*change.differences, f"Wrote {output}. Its `summary` table has the totals."]), output
    )
