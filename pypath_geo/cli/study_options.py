"""The options that every study takes."""

from pathlib import Path
from typing import Annotated

import typer

StudyArgument = Annotated[Path, typer.Argument(help="A study's .toml file, which names its scenario.")]
WorkersOption = Annotated[int | None, typer.Option(min=1, help="Processes to use. Default: one per core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
ResumeOption = Annotated[bool, typer.Option("--resume", help="Go on with an interrupted study.")]
