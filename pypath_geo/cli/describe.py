import json
from typing import Annotated

import typer

from pypath_geo.cli.balance import ModelArgument


def command(
    model: ModelArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for programs.")] = False,
) -> None:
    """List a model's groups, fleets, stanzas and stored scenarios."""
    from pypath_geo.display.model_summary import describe, description_text

    description = describe(model)
    print(json.dumps(description, allow_nan=False) if as_json else description_text(description))
