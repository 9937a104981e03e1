import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer


def command(
    model: Annotated[Path, typer.Argument(help="A model's file or folder, or a scenario or its result.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for programs.")] = False,
    ranges: Annotated[
        bool, typer.Option("--ranges", help="With --json, read a scenario's layers for their ranges.")
    ] = False,
) -> None:
    """List a model's groups, fleets, stanzas and stored scenarios."""
    from pypath_geo.display.model_summary import describe, description_text
    from pypath_geo.scenario.keys.values import written

    scenario: dict[str, Any] = {}
    if model.suffix.lower() in {".toml", ".gpkg"}:
        from pypath_geo.display.scenario_summary import describe_scenario

        model, scenario = describe_scenario(model, ranges)
    description = describe(model) | scenario
    as_text = partial(json.dumps, allow_nan=False, default=partial(written, folder=None))
    print(as_text(description) if as_json else description_text(description))
