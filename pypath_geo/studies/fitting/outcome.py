"""What a fit gives back, and the files that it writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.formats.tables import csv_text
from pypath_geo.numerics.arrays import Floats
from pypath_geo.outputs import whole_file
from pypath_geo.scenario.files.writing import to_toml
from pypath_geo.scenario.scenario import Scenario
from pypath_geo.studies.reading import LoadedStudy
from pypath_geo.studies.schema import FitStudy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BESIDE = ("log.csv", "observations.csv", "convergence.png", "fit.png")


@dataclass(frozen=True, repr=False)
class Fit:
    """The fitted `scenario`, with tables of its `parameters`, `misfit`, `log` and `observations`."""

    scenario: Scenario
    parameters: pd.DataFrame
    misfit: pd.DataFrame
    log: pd.DataFrame
    observations: pd.DataFrame
    _objective: str
    _keys: dict[str, Any]
    _lines: dict[str, Floats]  # original and fitted [series, year]
    _first_year: int
    _currency: str

    def __repr__(self) -> str:
        misfit = self.misfit.dropna(axis=1, how="all").T
        values, misfits = (
            table.rename_axis(None).to_string(float_format="{:.5g}".format, na_rep="")
            for table in (self.parameters, misfit)
        )
        return f"{values}\n\n{self._objective}, after {len(self.log)} runs:\n{misfits}"

    def plot(self) -> "Figure":
        """Each series against the original and the fitted model."""
        from pypath_geo.studies.fitting.figures import fit_figure

        return fit_figure(self.observations, self._lines, self._first_year, self._currency)

    def plot_convergence(self) -> "Figure":
        """The misfit of each run, and against each parameter."""
        from pypath_geo.studies.fitting.figures import convergence_figure

        return convergence_figure(
            self.log, self.parameters, self.misfit["misfit"]["original"], self._objective
        )


def check_outputs(loaded: LoadedStudy[FitStudy], output: Path, overwrite: bool) -> None:
    _original(loaded)
    inputs = [
        given.path for entries in (loaded.settings.time_series, loaded.settings.surveys) for given in entries
    ]
    for path in output, *_beside(output):
        loaded.check_output(path, overwrite, inputs)


def write_outputs(found: Fit, loaded: LoadedStudy[FitStudy], output: Path, overwrite: bool) -> None:
    before, after = found.misfit["misfit"]
    text = to_toml({**found._keys, "extends": _original(loaded)}, output.absolute().parent)
    with whole_file(output, overwrite) as draft:
        log, observations, *pictures = _beside(draft)
        log.write_text(csv_text(found.log), encoding="utf-8-sig")
        observations.write_text(csv_text(found.observations.set_index("series")), encoding="utf-8-sig")
        for path, figure in zip(pictures, (found.plot_convergence(), found.plot()), strict=True):
            figure.savefig(path, dpi=120)
        draft.write_text(f"# {found._objective}: {after:.6g}, from {before:.6g}.\n{text}", encoding="utf-8")


def _beside(output: Path) -> list[Path]:
    return [output.with_name(f"{output.stem}-{ending}") for ending in _BESIDE]


def _original(loaded: LoadedStudy[FitStudy]) -> Path:
    if loaded.file is None:
        raise InputError(
            "The fitted file extends the original scenario, which has to be a file too. Give its path, or "
            "leave out the output and use the fit's `scenario`."
        )
    return loaded.file
