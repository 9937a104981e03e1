"""The options that every study takes."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from pypath_geo.cli import reporting

StudyArgument = Annotated[Path, typer.Argument(help="A study's .toml file, which names its scenario.")]
_Workers = Annotated[int | None, typer.Option(min=1, help="Processes to use. Default: one per core.")]
_Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
_Resume = Annotated[bool, typer.Option("--resume", help="Go on with an interrupted study.")]


def study_command(
    end: Callable[[str, Path | None], None] = reporting.answer,
) -> Callable[[Callable[..., str]], Callable[..., None]]:
    """Make a command of a function that runs a study, and returns the text for `end` to show.

    The function gets the common options in its `**running`, as the study takes them.
    """

    def decorate(study: Callable[..., str]) -> Callable[..., None]:
        def command(
            *,
            workers: _Workers = None,
            scheduler: _Scheduler = None,
            resume: _Resume = False,
            overwrite: reporting.OverwriteOption = False,
            progress: reporting.ProgressOption = reporting.Style.bar,
            **own: Any,
        ) -> None:
            running = {"workers": workers, "scheduler": scheduler, "resume": resume, "overwrite": overwrite}
            with reporting.progress(progress) as report:
                text = study(**own, **running, progress=report)
            end(text, own["output"])

        # Typer reads the options from the signature.
        options = [one for f in (study, command) for one in [*inspect.signature(f).parameters.values()][:-1]]
        vars(command)["__signature__"], command.__doc__ = inspect.Signature(options), study.__doc__
        return command

    return decorate
