"""`pypath-geo grid`: polygons or a raster to a grid file."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pypath_geo.cli import reporting
from pypath_geo.errors import InputError
from pypath_geo.outputs import check_ending, check_not_input, check_output

Text = str | None


def command(
    source: Annotated[str, Argument(help="Polygons or a raster: the cells, or the area to fill with cells.")],
    output: Annotated[Path, Option("--output", "-o", help="The GeoPackage to write.")],
    layer: Annotated[Text, Option(help="Which layer of the source, if it has several.")] = None,
    crs: Annotated[Text, Option(help="The CRS of a source that lacks one, such as EPSG:4326.")] = None,
    tolerance_m: Annotated[float, Option(metavar="M", help="Close gaps up to this wide.")] = 10,
    where: Annotated[
        Text, Option(help="Which features to use, or which pixels are wet: 'value < 0'.")
    ] = None,
    variable: Annotated[Text, Option(help="Which variable of a NetCDF file.")] = None,
    band: Annotated[int | None, Option(metavar="N", min=1, help="Which band of a raster, from 1.")] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        Option(metavar="W S E N", help="Crop a raster, in its own CRS."),
    ] = None,
    hexagons: Annotated[
        float | None, Option(metavar="KM", help="Hexagons, this far between centres.")
    ] = None,
    squares: Annotated[float | None, Option(metavar="KM", help="Squares of this side.")] = None,
    voronoi: Annotated[
        Text, Option(metavar="N|FILE", help="So many Voronoi cells, or one per point.")
    ] = None,
    adaptive: Annotated[
        tuple[float, float] | None, Option(metavar="MIN_KM MAX_KM", help="Cells that are finer at the coast.")
    ] = None,
    coast: Annotated[bool, Option(help="With --adaptive: finer at the coast.")] = True,
    around: Annotated[Text, Option(metavar="FILE", help="With --adaptive: finer at these features.")] = None,
    gradient: Annotated[
        Text, Option(metavar="RASTER", help="With --adaptive: finer where it is steep.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Another seed gives other Voronoi cells.")] = 1,
    block: Annotated[int | None, Option(metavar="N", help="One cell for each N by N pixels.")] = None,
    zones: Annotated[bool, Option("--zones", help="One cell for each patch of a classified raster.")] = False,
    depth_bands: Annotated[
        Text, Option(metavar="20,50,200", help="One cell for each patch of a band.")
    ] = None,
    land: Annotated[Text, Option(metavar="FILE", help="Polygons to subtract.")] = None,
    cut: Annotated[
        list[str] | None, Option(metavar="FILE", help="Make its edges borders; repeatable.")
    ] = None,
    merge_slivers: Annotated[float | None, Option(metavar="KM2", help="Merge cells below this area.")] = None,
    largest_piece: Annotated[
        bool, Option("--largest-piece", help="Leave out water that is cut off.")
    ] = False,
    weights: Annotated[
        Path | None, Option(metavar="FILE", help="Also save neighbours as .gal or .gwt.")
    ] = None,
    overwrite: reporting.OverwriteOption = False,
    progress: reporting.ProgressOption = reporting.Style.bar,
) -> None:
    """Make a grid from polygons or a raster, and say how sound it is."""
    with reporting.progress(progress) as report:
        from pypath_geo.grid.grid import Grid
        from pypath_geo.grid.storage import WEIGHTS_SUFFIXES, is_grid_file

        kinds = (hexagons, squares, voronoi, adaptive, block, zones or None, depth_bands)
        if sum(kind is not None for kind in kinds) > 1:
            raise InputError(
                "Choose only one of --hexagons, --squares, --voronoi, --adaptive, "
                "--block, --zones and --depth-bands."
            )
        if adaptive is None and (around or gradient or not coast):
            raise InputError("--around, --gradient and --no-coast need --adaptive MIN_KM MAX_KM. Add it.")
        if weights:
            check_ending(weights, WEIGHTS_SUFFIXES)
        check_ending(output, [".gpkg"])
        check_not_input(output, [land, around, gradient, voronoi, *(cut or [])])
        if output.exists() and not is_grid_file(output, layer):  # a grid may be changed in place
            check_not_input(output, [source])
        for path in filter(None, (output, weights)):
            check_output(path, overwrite)

        report(0, f"Reading {source}")
        raster: dict[str, Any] = {"variable": variable, "band": band, "bounds": bounds}
        polygons: dict[str, Any] = {"layer": layer, "tolerance_m": tolerance_m}
        area = {"crs": crs, "where": where, "land": land, "progress": report, **raster, **polygons}
        if hexagons is not None:
            grid = Grid.hexagons(source, hexagons, **area)
        elif squares is not None:
            grid = Grid.squares(source, squares, **area)
        elif voronoi is not None:
            grid = Grid.voronoi(source, _count_or_path(voronoi), seed=seed, **area)
        elif adaptive is not None:
            grid = Grid.adaptive(
                source, *adaptive, coast=coast, around=around, gradient=gradient, seed=seed, **area
            )
        else:
            if block is not None or zones or depth_bands is not None or any(raster.values()):
                raster |= {
                    "block": 1 if block is None else block,
                    "zones": zones,
                    "depth_bands": _numbers(depth_bands),
                }
                grid = Grid.from_raster(source, crs=crs, where=where, **raster)
            else:
                grid = Grid.from_file(source, crs=crs, where=where, **polygons)
            grid = grid.subtract(land) if land else grid

        # Merging comes first, since it would undo a cut.
        grid = grid if merge_slivers is None else grid.merge_slivers(merge_slivers)
        for features in cut or []:
            report(0.85, f"Cutting along {features}")
            grid = grid.cut(features)
        grid = grid.largest_piece() if largest_piece else grid
        report(0.9, f"Writing {output}")
        for path in filter(None, (output, weights)):
            grid.to_file(path, overwrite)
    reporting.done(f"{grid.summary()}\nWrote {output}", output)


def _count_or_path(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _numbers(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f'--depth-bands takes numbers with commas, such as 20,50,200, not "{text}".'
        ) from None
