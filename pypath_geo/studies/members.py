"""One member of a study: what a worker is sent, and what it sends back."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, overload

import cloudpickle
import numpy as np

from pypath_geo import runner
from pypath_geo.engine.populations import Arrays, Frame
from pypath_geo.engine.simulation import Simulation
from pypath_geo.errors import InputError, InputWarning
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.plan.runnable import Run, Runnable

# A study's work. It holds the loaded scenario, and is sent to each worker once.
Job = Callable[[Any], Arrays]


class Member(NamedTuple):
    label: str  # for messages
    task: Any  # what the job is called with: small, and with a repr that tells members apart


@dataclass(frozen=True)
class Outcome:
    arrays: Arrays = field(default_factory=dict)
    error: str | None = None
    warnings: tuple[str, ...] = ()


# A Dask worker may have several threads, and neither numba's threads nor warning filters can be shared.
_ONE_AT_A_TIME = threading.Lock()
_installed: dict[str, Job] = {}


def attempt(job: Job, task: Any) -> Outcome:
    """Run one member. Whatever goes wrong in it is its outcome, and does not end the study."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            arrays = job(task)
        except InputError as error:
            return Outcome(error=str(error))
        except Exception as error:
            return Outcome(error=f"{type(error).__name__}: {error}")
    notes = (str(found.message) for found in caught if issubclass(found.category, InputWarning))
    return Outcome(arrays, warnings=tuple(dict.fromkeys(notes)))


def pickled(job: Job) -> bytes:
    """For `install`. cloudpickle also carries what the user's own script defines."""
    return cloudpickle.dumps(job)


def install(name: str, pickled_job: bytes) -> None:
    """In a worker: keep a job for the members that will name it."""
    _installed[name] = pickle.loads(pickled_job)


def uninstall(name: str) -> None:
    _installed.pop(name, None)


def attempt_installed(name: str, pickled_task: bytes) -> Outcome:
    return attempt(_installed[name], pickle.loads(pickled_task))


@overload
def months(plan: Plan, from_start: bool = False) -> Iterator[Simulation]: ...
@overload
def months(plan: Runnable, from_start: bool = False) -> Iterator[Run]: ...
def months(plan: Runnable, from_start: bool = False) -> Iterator[Run]:
    """The simulation, on one thread, after each month but those of the spin-up; or before the first too."""
    simulation = plan.start(threads=1)
    while simulation.month < plan.calendar.months:
        if from_start and simulation.month == 0:
            yield simulation
        runner.step(plan, simulation)
        if simulation.month > 0:
            yield simulation


def area_shares(plan: Plan) -> Floats:
    space = plan.model.space
    return np.ones(1) if space is None else space.area / space.area.sum()


def years(plan: Plan) -> Iterator[Frame]:
    """Each year's mean maps."""
    for simulation in months(plan):
        if simulation.month % 12 == 0:
            yield simulation.take_frame()
            simulation.take_rows()
