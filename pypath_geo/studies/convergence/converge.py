"""The entry to both kinds of convergence study."""

from pathlib import Path
from typing import Any

from pypath_geo.progress import Progress
from pypath_geo.scenario.scenario import Scenario
from pypath_geo.studies.batch import Execution
from pypath_geo.studies.convergence.packets import Convergence, count_packets
from pypath_geo.studies.convergence.refinement import Refinement, refine
from pypath_geo.studies.reading import load_study
from pypath_geo.studies.schema import ConvergeStudy
from pypath_geo.studies.tables import output_path

_OF_PACKETS = {"start", "most", "map_tolerance"}
_OF_REFINEMENT = {"refinements", "effect_tolerance"}


def converge(
    study: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **keys: Any,
) -> Convergence | Refinement:
    """Test whether a scenario's cells and time step are fine enough, or how many packets it needs.

    `space=True` repeats it on finer cells, and `time=True` with shorter steps. With neither, it doubles the
    number of packets until the results stop changing. The object that is returned has the `recommended`
    setting, and a `table` of the runs.

    `study` is a study file. It may instead be a scenario file or a `Scenario`, with the study's keys given as
    keywords. `output` is a CSV file for the table. `workers`, `scheduler`, `overwrite`, `resume` and
    `progress` are as for `ensemble`.
    """
    how = Execution(output_path(output, ".csv"), workers, scheduler, resume, progress)
    given = load_study(ConvergeStudy, study, keys)
    refines = given.settings.space or given.settings.time
    unused = sorted(given.settings.model_fields_set & (_OF_PACKETS if refines else _OF_REFINEMENT))
    fix = "is for counting packets, so it cannot go with" if refines else "has no effect without"
    given.refuse([f"{key} {fix} --space or --time. Leave it out." for key in unused])
    return (refine if refines else count_packets)(given, how, overwrite)
