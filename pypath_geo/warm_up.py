"""Compiling ahead of the first run, by running each common kind of model for one year."""

import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from tempfile import TemporaryDirectory

from pypath_geo.demo import sample_folder
from pypath_geo.display.report.report import report
from pypath_geo.errors import InputWarning
from pypath_geo.progress import Progress
from pypath_geo.runner import run
from pypath_geo.scenario.scenario import Scenario


def _kinds() -> dict[str, Scenario]:
    sample, year = sample_folder(), {"start": 2030, "years": 1, "spin_up_years": 0}
    ages = Scenario.from_file(sample / "reserve.toml").variant(time=year)
    mixing = ages.variant(stanzas={"mode": "mixing"})
    packets = ages.variant(stanzas={"mode": "packets"}, output={"tracks": 1})
    ecosim = Scenario(model=sample / "foodweb", time=year)
    as_ewe = {"match_ewe": True}
    return {
        "Ecospace": mixing,
        "ages": ages,
        "packets": packets,
        "Ecosim": ecosim,
        "EwE's Ecospace": mixing.variant(model=as_ewe),
        "EwE's packets": packets.variant(model=as_ewe),
        "EwE's Ecosim": ecosim.variant(model=as_ewe),
    }


def warm_up(progress: Progress) -> None:
    """Fill the caches of kernels, of Python's byte code and of matplotlib's fonts."""
    kinds = _kinds()
    steps = len(kinds) + 2
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(action="ignore", category=InputWarning),
    ):
        results = [Path(folder, f"{number}.gpkg") for number in range(len(kinds))]
        for number, (kind, scenario) in enumerate(kinds.items()):
            progress(number / steps, f"Compiling the engine for {kind}")
            run(scenario, results[number])
        progress((steps - 2) / steps, "Preparing maps and reports")
        report(results[:2], Path(folder, "report.html"))
    progress((steps - 1) / steps, "Preparing the other tools")
    for module in walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        if not module.name.endswith("__main__"):
            with suppress(ImportError):  # it needs an extra that is not installed
                import_module(module.name)
