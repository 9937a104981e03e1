from typing import Annotated

import typer


def command(
    shape: Annotated[str, typer.Argument(help='As in a scenario, such as "normal = [8, 2]".')],
    low: Annotated[float, typer.Option(help="The lowest x.")] = 0,
    high: Annotated[float, typer.Option(help="The highest x.")] = 100,
) -> None:
    """Print the points of a response curve, as CSV."""
    from pypath_geo.scenario.keys.curves import curve_points

    print("x,y", *(f"{x:.6g},{y:.6g}" for x, y in curve_points(shape, low, high)), sep="\n")
