"""From a study file, or a scenario and keywords, to checked settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from pypath_geo.errors import InputError, suggestion
from pypath_geo.outputs import check_not_input, check_output
from pypath_geo.scenario.files.problems import refuse
from pypath_geo.scenario.files.provenance import input_files
from pypath_geo.scenario.files.reading import parse_toml
from pypath_geo.scenario.keys.messages import explained
from pypath_geo.scenario.keys.values import plain
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.plan.runnable import Runnable
from pypath_geo.scenario.scenario import Scenario, plan_of, runnable_of
from pypath_geo.studies.schema import Study
from pypath_geo.text import require_access

S = TypeVar("S", bound=Study)


@dataclass(frozen=True)
class LoadedStudy(Generic[S]):
    origin: str  # for messages
    settings: S
    scenario: Scenario
    runnable: Runnable
    folder: Path  # where the study's paths start
    file: Path | None  # the scenario's

    @property
    def plan(self) -> Plan:
        """Refuses a scenario that has no food web."""
        return self.runnable if isinstance(self.runnable, Plan) else plan_of(self.scenario)

    def refuse(self, problems: Sequence[str]) -> None:
        refuse([f"{self.origin}: {problem}" for problem in problems], "study")

    def check_output(self, path: Path, overwrite: bool, others: Sequence[Any] = ()) -> None:
        """Refuse an output that cannot be written, or that would replace an input or one of `others`."""
        check_output(path, overwrite)
        inputs = [
            self.origin,
            *(source.origin for source in self.runnable.sources),
            *input_files(self.runnable),
            *others,
        ]
        check_not_input(path, inputs)


def load_study(schema: type[S], source: Scenario | str | Path, keywords: Mapping[str, Any]) -> LoadedStudy[S]:
    """`source` is a study file, a scenario file or a Scenario. Keywords replace a study file's keys."""
    origin, folder, keys = "The study", Path.cwd(), dict[str, Any](scenario=source)
    if isinstance(source, str | Path):
        stated = _read(Path(source))
        if {"model", "extends", "cohorts"}.isdisjoint(map(plain, stated)):
            origin, folder = str(source), Path(source).absolute().parent
            keys = {plain(key): value for key, value in stated.items()}
    settings = _validated(schema, keys | dict(keywords), origin, folder)
    scenario = as_scenario(settings.scenario)
    plan = runnable_of(scenario)
    last = plan.sources[-1]
    file = last.folder and last.folder / Path(last.origin).name
    return LoadedStudy(origin, settings, scenario, plan, folder, file if file and file.is_file() else None)


def as_scenario(source: object) -> Scenario:
    if not isinstance(source, Scenario | Path):
        raise InputError(f"A study needs a scenario file or a Scenario, not {source!r:.60}.")
    return source if isinstance(source, Scenario) else Scenario.from_file(source)


def _read(path: Path) -> dict[str, Any]:
    require_access(path)
    if not path.is_file():
        nearby = [file.name for file in path.parent.glob("*.toml")]
        hint = suggestion(path.name, nearby) if nearby else "Name a .toml file."
        raise InputError(f"There is no study or scenario file {path}. {hint}")
    return parse_toml(path)


def _validated(schema: type[S], keys: Mapping[str, Any], origin: str, folder: Path) -> S:
    try:
        return schema.model_validate(keys, context={"folder": folder})
    except ValidationError as error:
        refuse([f"{origin}: {text}" for text in explained(error, schema).values()], "study")
        raise
