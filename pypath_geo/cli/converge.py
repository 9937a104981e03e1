from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pypath_geo.cli.study_options import study_command


@study_command()
def command(
    scenario: Annotated[Path, Argument(help="A scenario's .toml file, or a study's.")],
    output: Annotated[Path | None, Option("--output", "-o", help="A .csv file for the table.")] = None,
    space: Annotated[bool, Option("--space", help="See whether finer cells change the answer.")] = False,
    time: Annotated[bool, Option("--time", help="See whether shorter steps change the answer.")] = False,
    refinements: Annotated[
        int | None, Option(help="The most halvings. Default: 2 of the cells, 6 of the step.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(help="For totals. Default: 0.02 for cells and steps, 0.01 for packets.")
    ] = None,
    effect_tolerance: Annotated[
        float | None, Option(help="For the closures' effect, as a share of it. Default: 0.15.")
    ] = None,
    seeds: Annotated[int | None, Option(help="Runs of each, where there is chance. Default: 3.")] = None,
    map_tolerance: Annotated[float | None, Option(help="For maps of packets. Default: 0.1.")] = None,
    start: Annotated[int | None, Option(help="The first count of packets. Default: 125.")] = None,
    most: Annotated[int | None, Option(help="The highest count of packets. Default: 16000.")] = None,
    **running: Any,
) -> str:
    """Find whether the cells (--space) or the step (--time) are fine enough, or else how many packets are."""
    from pypath_geo.studies.convergence.converge import converge

    given = {
        "space": space or None,
        "time": time or None,
        "refinements": refinements,
        "tolerance": tolerance,
        "effect_tolerance": effect_tolerance,
        "seeds": seeds,
        "map_tolerance": map_tolerance,
        "start": start,
        "most": most,
    }
    keys: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    return str(converge(scenario, output, **running, **keys))
