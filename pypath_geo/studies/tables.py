"""A study's table as a CSV file."""

from pathlib import Path

import pandas as pd

from pypath_geo.formats.tables import csv_text
from pypath_geo.outputs import check_ending, whole_file


def output_path(output: str | Path | None, ending: str) -> Path | None:
    if output is None:
        return None
    check_ending(Path(output), [ending])
    return Path(output)


def write_table(table: pd.DataFrame, path: Path, overwrite: bool) -> None:
    """With its index, and with the mark that tells Excel its encoding."""
    with whole_file(path, overwrite) as draft:
        draft.write_text(csv_text(table), encoding="utf-8-sig")
