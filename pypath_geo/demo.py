"""The sample study, copied out and run."""

import filecmp
import shutil
from pathlib import Path

from pypath_geo.display.report.report import report
from pypath_geo.errors import InputError
from pypath_geo.outputs import check_output, whole_file
from pypath_geo.progress import Progress
from pypath_geo.runner import run

SCENARIOS = ("baseline", "reserve", "packets")
REPORTED = 2  # of them, which have no chance in them


def sample_folder() -> Path:
    """Inside the package once installed from a wheel; beside it in a checkout."""
    package = Path(__file__).parent
    return package / "sample_data" if (package / "sample_data").is_dir() else package.parent / "sample_data"


def run_demo(folder: Path, overwrite: bool, progress: Progress) -> list[Path]:
    """Copy the sample study to the folder, run its scenarios there, and report on the reserve.

    Returns the results, then the report.
    """
    results = [folder / f"{name}-result.gpkg" for name in SCENARIOS]
    page = folder / "report.html"
    _copy_sample(folder, [*results, page], overwrite)
    for position, (name, result) in enumerate(zip(SCENARIOS, results, strict=True)):

        def tell(fraction: float, message: str, position: int = position, name: str = name) -> None:
            progress((position + fraction) / len(SCENARIOS), f"{name.capitalize()}: {message}")

        run(folder / f"{name}.toml", result, overwrite=overwrite, progress=tell)
    progress(1, "Writing the report")
    return [*results, report(results[:REPORTED], page, overwrite=overwrite)]


def _copy_sample(folder: Path, outputs: list[Path], overwrite: bool) -> None:
    """Nothing is written unless everything can be: the user may have edited an earlier copy."""
    sample = sample_folder()
    files = [file for file in sample.rglob("*") if file.is_file() and file.suffix not in {".py", ".pyc"}]
    copies = {file: folder / file.relative_to(sample) for file in files}
    copies = {old: new for old, new in copies.items() if not (new.is_file() and filecmp.cmp(old, new))}
    for path in (*outputs, *copies.values()):
        if path.exists():
            check_output(path, overwrite)
    for file, copy in copies.items():
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot create {copy.parent}: {error.strerror}. Choose another folder."
            ) from error
        with whole_file(copy, overwrite) as draft:
            shutil.copyfile(file, draft)
