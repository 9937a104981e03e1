"""Running an ensemble into a result."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from pypath_geo import runner
from pypath_geo.errors import InputError
from pypath_geo.progress import Progress
from pypath_geo.results.result import Result
from pypath_geo.results.writer import Header, ResultWriter
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario
from pypath_geo.studies.batch import Batch, Execution, Finished
from pypath_geo.studies.ensembles.design import Design
from pypath_geo.studies.ensembles.draws import RECORDED, WebSampler, balanced_draws
from pypath_geo.studies.ensembles.job import EnsembleJob, Run
from pypath_geo.studies.ensembles.summary import Pair, Summary
from pypath_geo.studies.members import Member
from pypath_geo.studies.reading import LoadedStudy, load_study
from pypath_geo.studies.schema import EnsembleStudy
from pypath_geo.studies.tables import output_path


def ensemble(
    study: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **keys: Any,
) -> Result:
    """Run many variants of a scenario, and return one `Result` that shows their uncertainty.

    It runs every combination of the study's seeds, parameter values, closures and random draws of the food
    web. docs/studies.md describes the keys and the result.

    Args:
        study: A study file; or a scenario file or a `Scenario`, with the study's keys as keywords.
        output: The GeoPackage to write. Without it, nothing is written.
        workers: How many processes share the runs. The default is one for each core, as memory allows.
        scheduler: The address of a Dask scheduler, to make the runs on a cluster.
        overwrite: Whether to replace an existing file.
        resume: Whether to keep the finished runs of an interrupted study with the same `output`.
        progress: A function that is called with the fraction done and a message.
        **keys: The keys of a study file.
    """
    how = Execution(output_path(output, ".gpkg"), workers, scheduler, resume, progress)
    how.report(0, "Reading the study")
    loaded = load_study(EnsembleStudy, study, keys)
    settings, plan, design, sampler = loaded.settings, loaded.plan, Design(loaded), _sampler(loaded)
    if how.output:
        loaded.check_output(how.output, overwrite, list(design.files))
    inputs, count = {"cases": design.digest}, settings.draws.count if settings.draws else 0
    if settings.draws and sampler:
        inputs["draws"] = f"{settings.seed} {settings.draws.tries} {sampler.spreads.to_csv()}"
    expected = count + len(design.scenarios) * settings.seeds * max(count, 1)

    with Batch(EnsembleJob(design.scenarios, sampler), plan, inputs, expected, how) as batch:
        batch.expect_warnings(design.notes)
        draws = balanced_draws(batch, count)
        members, pairs = _run(batch, loaded, design, draws)
        batch.report_failures([pair.run for pair in pairs])
        summary = Summary(
            [pair for pair in pairs if not pair.run.error], settings, 12 // runner.frame_months(plan)
        )
        with ResultWriter(how.output, _header(loaded, design, members), overwrite) as writer:
            _write_summary(writer, summary, plan, how)
            writer.add_table("members", members)
            for number, draw in draws.items():
                if not draw.error:
                    table = pd.DataFrame(draw["values"], plan.names.groups, RECORDED)
                    writer.add_table("draws", table.reset_index(names="group_name").assign(draw=number))
            return writer.finish([*design.notes, *batch.warnings, *summary.notes])


def _sampler(loaded: LoadedStudy[EnsembleStudy]) -> WebSampler | None:
    settings = loaded.settings
    try:
        return WebSampler(loaded.plan.web, settings.draws, settings.seed) if settings.draws else None
    except InputError as error:
        raise InputError(f"{loaded.origin}: draws: {error}") from error


def _run(
    batch: Batch, loaded: LoadedStudy[EnsembleStudy], design: Design, draws: dict[int, Finished]
) -> tuple[pd.DataFrame, list[Pair]]:
    """A row and a pair for each member. Its run has the error of its draw or baseline, if that failed."""
    first_seed = loaded.plan.settings.seed
    seeds = range(first_seed, first_seed + loaded.settings.seeds)
    tries = {number: int(draw["attempt"]) for number, draw in draws.items() if not draw.error}
    rows, wanted = [], dict[tuple[int, bool], Member]()
    for number, (case, draw, seed) in enumerate(product(design.cases, draws or [0], seeds), 1):
        drawn = {"draw": draw, "redrawn": tries.get(draw)} if draws else {}
        rows.append({"member": number, **case.labels, "seed": seed, **drawn})
        for is_base, scenario in (False, case.scenario), (True, case.baseline):
            if scenario is not None and (draw in tries or not draws):
                task = Run(scenario, seed, (draw, tries[draw]) if draws else None)
                wanted[number, is_base] = Member(f"Member {number}", task)
    runs = dict(zip(wanted, batch.run(list(wanted.values())), strict=True))

    pairs = []
    for number, row in enumerate(rows, 1):
        run, baseline = runs.get((number, False)) or draws[row["draw"]], runs.get((number, True))
        error = run.error or (
            f"Its baseline failed. {baseline.error}" if baseline and baseline.error else None
        )
        row["error"] = error or ""
        pairs.append(Pair(number, replace(run, label=f"Member {number}", error=error), baseline))
    return pd.DataFrame(rows), pairs


def _header(loaded: LoadedStudy[EnsembleStudy], design: Design, members: pd.DataFrame) -> Header:
    settings, failed = loaded.settings, int((members["error"] != "").sum())
    about = {
        "members": len(members) - failed,
        "failed": failed,
        "baseline": design.baseline and design.baseline.name,
        "decline": settings.decline,
        "seeds": settings.seeds,
        "draws": settings.draws.count if settings.draws else 0,
        "redrawn": int(members.drop_duplicates("draw")["redrawn"].sum()) if settings.draws else 0,
        "varied": [name for name in design.cases[0].labels if name != "closure"],
        "closures": members["closure"].unique().tolist() if settings.closures else [],
    }
    header = runner.header(loaded.plan, ensemble=json.dumps(about, ensure_ascii=False))
    # A closure that every member has belongs on the maps. Rival ones would each hold for some members only.
    closures = design.first_plan.closure_table() if len(settings.closures) == 1 else header.closures
    return replace(header, name=settings.name or f"{header.name}, ensemble", closures=closures)


def _write_summary(writer: ResultWriter, summary: Summary, plan: Plan, how: Execution) -> None:
    dates = [runner.month_start(plan.calendar.start, month) for month in range(plan.model.months + 1)]
    for month, (biomass, catch) in enumerate(summary.monthly()):
        writer.add_means(dates[month], biomass, catch if month else None)
    edges = dates[:: runner.frame_months(plan)]
    for frame, start in enumerate(edges[:-1]):
        how.report(0.99, f"Summing up {start.year}")
        writer.add_frame(start, edges[frame + 1], summary.frame(frame), summary.wholes(frame))
    writer.add_table("uncertainty", summary.uncertainty(edges[:-1]))
    writer.add_table("member_outcomes", summary.last_year())


def ensemble_text(result: Result) -> str:
    """One line on how an ensemble went."""
    about = json.loads(result.run["ensemble"])
    redrawn = f" {about['redrawn']:,} unbalanced draws were redrawn." if about["draws"] else ""
    return f"{about['members']:,} members finished and {about['failed']:,} failed.{redrawn}"
