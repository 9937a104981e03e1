from pathlib import Path
from typing import Annotated

import typer

ModelArgument = Annotated[
    Path, typer.Argument(help="A folder of Rpath or EwE CSV files, or an EwE, Excel or EcoBase file.")
]


def command(
    model: ModelArgument,
    csv: Annotated[bool, typer.Option("--csv", help="Print every column, in full, as CSV.")] = False,
) -> None:
    """Solve a food web's Ecopath balance, and print it."""
    from pypath_geo.display.model_summary import balance_csv, balance_text
    from pypath_geo.errors import InputError, warn
    from pypath_geo.foodweb.web import refuse_overuse
    from pypath_geo.formats.models import read_model

    web = read_model(model).balance()
    print(balance_csv(web) if csv else balance_text(web), end="")
    try:
        refuse_overuse(web)
    except InputError as error:
        warn(str(error))
