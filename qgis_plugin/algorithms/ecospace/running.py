"""Running the keys that a form gave."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingUtils, QgsSettings

from ..base import Outputs
from ..form import LAST_SCENARIO, Form
from ..loading import new_result
from ..scenario_file import to_toml

_SAVED = ".scenario.toml"


def run_keys(keys_of: Callable[[], dict[str, Any]], output: Path, form: Form) -> Outputs:
    """The engine saves the whole scenario once the run has ended, so a failure leaves an earlier one."""
    draft, saved = output.with_suffix(".form.toml"), output.with_suffix(_SAVED)
    form.sources.folder = output.with_suffix(".inputs")
    with new_result(output, form, beside=[_SAVED]) as target:
        try:
            draft.write_bytes(to_toml(keys_of(), output.parent).encode("utf-8"))
            form.work(["run", draft, f"--output={target}", f"--save-scenario={target.with_suffix(_SAVED)}"])
        except BaseException:
            form.sources.discard()
            raise
        finally:
            with suppress(OSError):
                draft.unlink()
    temporary = Path(QgsProcessingUtils.tempFolder())
    if temporary not in output.parents and temporary.resolve().as_posix() in saved.read_text(
        encoding="utf-8"
    ):
        form.warn(
            "This run started from a temporary result, whose inputs are gone when QGIS ends. To be able to "
            "repeat it later, save that first run to a file, and start from there."
        )
    QgsSettings().setValue(LAST_SCENARIO, str(saved))
    return {"OUTPUT": str(output), "SCENARIO": str(saved)}
