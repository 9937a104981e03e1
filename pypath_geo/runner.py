"""Running a scenario into a result."""

import io
import json
import shutil
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Frame
from pypath_geo.engine.simulation import BlowUp, is_compiled
from pypath_geo.errors import InputError
from pypath_geo.outputs import check_ending, check_not_input, check_output
from pypath_geo.progress import Progress, quiet
from pypath_geo.results.result import Result
from pypath_geo.results.tracks import track_points
from pypath_geo.results.variables import describe
from pypath_geo.results.writer import Header, ResultWriter
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.files.provenance import input_files
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.plan.runnable import Run, Runnable
from pypath_geo.scenario.plan.size import in_bytes
from pypath_geo.scenario.plausibility import likely_cause
from pypath_geo.scenario.scenario import Scenario, runnable_of
from pypath_geo.twin import TwinnedRun

# Checkpoints come at most this often, and never take more than this share of the time.
CHECKPOINT_SECONDS = 2.0
CHECKPOINT_SHARE = 0.04
CHECKPOINT_BYTES_PER_SECOND = 2e8  # assumed, until the first one has been timed


def run(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    threads: int | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario, and return its `Result`.

    Args:
        scenario: A `Scenario`, or the path of a scenario file.
        output: The GeoPackage (.gpkg) to write. Without it, the result stays in memory.
        threads: How many threads to use. The default is one for each core.
        overwrite: Whether to replace an existing file.
        resume: Whether to go on from the last checkpoint of an interrupted run with the same `output`.
        progress: A function that is called with the fraction done and a message.
    """
    report = progress or quiet
    path = None if output is None else Path(output)
    _check_options(path, threads, overwrite, resume)
    report(0, "Reading the scenario")
    plan = runnable_of(scenario if isinstance(scenario, Scenario) else Scenario.from_file(scenario))
    if path is not None:
        _check_destination(path, plan, resume)
    notes = list(plan.warnings)
    simulation = start(plan, threads, notes, report)
    with noting_warnings(notes):
        plan.check_step(simulation.steps_per_month)
    with ResultWriter(path, run_header(plan, simulation), overwrite=overwrite, resume=resume) as writer:
        if writer.saved_state is not None:
            notes = _restore(simulation, writer.saved_state)
            report(0, f"Resuming from {_when(plan, simulation.month)}")
        if not writer.is_whole:
            run_months(plan, simulation, writer, notes, report)
        report(1, "Finishing the result")
        with noting_warnings(notes):
            return writer.finish(notes)


def start(plan: Runnable, threads: int | None, notes: list[str], report: Progress) -> Run:
    """The simulation before its first month, with a twin if its noise is to be measured."""
    compiles = isinstance(plan, Plan) and not is_compiled(plan.model)
    report(0, "Compiling the engine, which happens only once" if compiles else "Starting")
    with noting_warnings(notes):
        return TwinnedRun(plan, threads, frame_months(plan)) if plan.size.twin_bytes else plan.start(threads)


def step(plan: Runnable, simulation: Run) -> None:
    """One month, with a blow-up put in the user's terms."""
    try:
        simulation.step()
    except BlowUp as error:
        place = "" if plan.grid is None else f" in cell {error.cell}"
        cause = likely_cause(plan.model, error.group) if isinstance(plan, Plan) else "Check the layers there."
        raise InputError(
            f"The run blew up in {_when(plan, error.month)}: the biomass of {error.group} ran away{place}. "
            + cause
        ) from error


def run_months(
    plan: Runnable, simulation: Run, writer: ResultWriter, notes: list[str], report: Progress
) -> None:
    """Step to the end, from wherever the simulation is. `report` is called after each month."""
    months, first_year = plan.calendar.months, plan.calendar.start
    spin_up = 12 * plan.settings.time.spin_up_years
    length = frame_months(plan)
    due = _next_checkpoint(
        sum(array.nbytes for array in simulation.snapshot().values()) / CHECKPOINT_BYTES_PER_SECOND
    )
    while simulation.month < months:
        with noting_warnings(notes):
            if simulation.month == 0:
                _add_means(plan, simulation, writer)
            step(plan, simulation)
            month = simulation.month
            if month > 0:
                _add_means(plan, simulation, writer)
            if month > 0 and month % length == 0:
                span = month_start(first_year, month - length), month_start(first_year, month)
                frame = mapped(plan, simulation.take_frame())
                writer.add_frame(*span, frame, simulation.wholes)
                for name, columns in simulation.take_rows():
                    writer.add_table(name, _dated(plan, pd.DataFrame(columns), span[1]))
        if writer.has_file and (now := time.monotonic()) >= due and month < months:
            writer.checkpoint(_state(simulation, notes))
            due = _next_checkpoint(time.monotonic() - now)
        done = (month + spin_up) / (months + spin_up)
        report(done, f"Running {_when(plan, month - 1)}")


def _add_means(plan: Runnable, simulation: Run, writer: ResultWriter) -> None:
    biomass_noise, catch_noise = simulation.mean_noise if isinstance(simulation, TwinnedRun) else (None, None)
    catch, catch_noise = (simulation.mean_catch, catch_noise) if simulation.month else (None, None)
    day = month_start(plan.calendar.start, simulation.month)
    writer.add_means(day, simulation.mean_biomass, catch, biomass_noise, catch_noise)


def _next_checkpoint(seconds_each: float) -> float:
    return time.monotonic() + max(CHECKPOINT_SECONDS, seconds_each / CHECKPOINT_SHARE)


def check_threads(threads: int | None) -> None:
    if threads is not None and threads < 1:
        raise InputError(f"threads should be 1 or more, not {threads}. Leave it out to use all cores.")


def _check_options(path: Path | None, threads: int | None, overwrite: bool, resume: bool) -> None:
    check_threads(threads)
    if path is None and resume:
        raise InputError("Only a run with an output file can be resumed. Name that file.")
    if path is not None:
        check_ending(path, [".gpkg"])
        check_output(path, overwrite)


def _check_destination(path: Path, plan: Runnable, resume: bool) -> None:
    check_not_input(path, input_files(plan))
    needed, free = plan.size.disk_bytes, shutil.disk_usage(path.parent).free
    # The estimate may be high, so only a run that cannot fit is refused.
    if needed / 2 > free and not resume:
        raise InputError(
            f"{path} would take about {in_bytes(needed)}, and its disk has {in_bytes(free)} free. "
            'Make room, set output.every = "year", or name fewer output.groups.'
        )


def frame_months(plan: Runnable) -> int:
    return 12 if plan.settings.output.every == "year" else 1


def run_header(plan: Runnable, simulation: Run) -> Header:
    described = header(plan, steps_per_month=str(simulation.steps_per_month))
    return replace(described, has_noise=isinstance(simulation, TwinnedRun))


def header(plan: Runnable, **rows: str) -> Header:
    """`rows` are added to the `run` table."""
    settings = plan.settings
    groups, diet = plan.group_tables()
    return Header(
        name=settings.name or "Scenario",
        start_year=plan.calendar.start,
        years=settings.time.years,
        every=settings.output.every,
        cells=None if plan.grid is None else plan.grid.cells,
        groups=groups,
        diet=diet,
        fleets=plan.names.fleets,
        closures=plan.closure_table(),
        run=plan.run_table() | rows,
        ports=plan.port_table(),
        scenario_folder=plan.sources[-1].folder,
    )


def mapped(plan: Runnable, frame: Frame) -> Frame:
    """The frame without the groups that `output.groups` leaves out. A fleet may share a group's name."""
    unwanted = set(plan.names.groups) - set(plan.mapped_groups)
    for variable, (names, maps) in frame.items():
        if unwanted and describe(variable).per == "group":
            kept = [row for row, name in enumerate(names) if name not in unwanted]
            frame[variable] = [names[row] for row in kept], maps[kept]
    return frame


def _dated(plan: Runnable, rows: pd.DataFrame, end: date) -> pd.DataFrame:
    """Rows describe the state at the frame's end, or at the end of their own month. Tracks become points."""
    if "track" in rows and plan.grid is not None:
        return track_points(rows, plan.grid.cells, plan.calendar.start)
    ends = (
        [month_start(plan.calendar.start, month + 1) for month in rows.pop("month")]
        if "month" in rows
        else end
    )
    rows.insert(0, "date", np.array(ends, "datetime64[ms]"))
    return rows


def _state(simulation: Run, notes: list[str]) -> bytes:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {**simulation.snapshot(), "warnings": json.dumps(notes)}
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def _restore(simulation: Run, state: bytes) -> list[str]:
    """Returns the warnings given before the checkpoint."""
    arrays = dict(np.load(io.BytesIO(state)))
    notes = json.loads(str(arrays.pop("warnings")))
    simulation.restore(arrays)
    return notes


def month_start(first_year: int, month: int) -> date:
    return date(first_year + month // 12, month % 12 + 1, 1)


def _when(plan: Runnable, month: int) -> str:
    if month >= 0:
        return month_start(plan.calendar.start, month).isoformat()[:7]
    year, month = divmod(month + 12 * plan.settings.time.spin_up_years, 12)
    return f"spin-up year {year + 1}, month {month + 1}"
