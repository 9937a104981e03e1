"""Reading a result GeoPackage's own account of what it holds."""

from __future__ import annotations

import json
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, Sequence
from urllib.parse import quote

from qgis.core import QgsMapLayer, QgsProcessingException, QgsProject, QgsProviderRegistry

FORMAT_VERSIONS = ("1", "2")
_BOOKKEEPING = ("run", "frames", "frame_means", "variables", "variable_columns", "layer_styles")


def file_of(layer: QgsMapLayer | None) -> Path | None:
    """The local file that a layer comes from, if any."""
    if layer is None:
        return None
    text = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    try:
        return Path(text).absolute() if text and Path(text).is_file() else None
    except OSError:  # not a path at all
        return None


def layers_of(path: Path, project: QgsProject | None) -> list[QgsMapLayer]:
    """The project's layers that come from this file."""
    files = (
        {layer: file_of(layer) for layer in project.mapLayers().values()} if project and path.exists() else {}
    )
    return [layer for layer, file in files.items() if file is not None and file.samefile(path)]


def is_result(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".gpkg" and bool(ResultFile(path))
    except QgsProcessingException:
        return False


class Variable(NamedTuple):
    title: str
    units: str
    per: str  # "group", "fleet" or "indicator"
    columns: dict[str, str]  # by group or fleet

    @property
    def label(self) -> str:
        return f"{self.title} ({self.units})" if self.units else self.title


class Frame(NamedTuple):
    start: date
    end: date

    @property
    def months(self) -> int:
        return 12 * (self.end.year - self.start.year) + self.end.month - self.start.month

    @property
    def label(self) -> str:
        return str(self.start.year) if self.months == 12 else self.start.isoformat()[:7]


class ResultFile:
    """Holds no connection, so it never keeps the file from being replaced or deleted."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise QgsProcessingException(f"{path} does not exist.")
        self.run = run = dict(self._rows("SELECT key, value FROM run"))
        if run.get("format_version") not in FORMAT_VERSIONS:
            raise QgsProcessingException(f"{path} was written by a later pypath-geo. Update the plugin.")
        if run.get("complete") != "true":
            raise QgsProcessingException(f"{path} is from a run that did not finish. Run it again.")
        self.name: str = run.get("name") or path.stem
        self.is_comparison = "other" in run
        self.warnings: list[str] = json.loads(run.get("warnings", "[]"))
        self.differences: list[str] = json.loads(run.get("differences", "[]"))
        self.frames = [
            Frame(date.fromisoformat(start[:10]), date.fromisoformat(end[:10]))
            for start, end in self._rows("SELECT start_date, end_date FROM frames ORDER BY frame")
        ]
        self.variables = {
            key: Variable(title, units, per, {})
            for key, title, units, per in self._rows(
                "SELECT variable, title, units, per FROM variables ORDER BY fid"
            )
        }
        for key, name, column in self._rows(
            """SELECT variable, name, column_name FROM variable_columns
            WHERE variable IN (SELECT variable FROM variables) ORDER BY fid"""
        ):
            self.variables[key].columns[name] = column
        self._kinds = dict(self._rows("SELECT table_name, data_type FROM gpkg_contents ORDER BY rowid"))
        self.has_maps = "cells" in self._kinds
        self.tables = {name for (name,) in self._rows("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if self.has_maps:
            self._check_rows()

    @property
    def design(self) -> dict[str, Any] | None:
        """The aims and the closure's terms, if it holds the designs of a reserve."""
        return json.loads(self.run["design"]) if "design" in self.run and "designs" in self.tables else None

    def source(self, table: str) -> str:
        return f"{self.path}|layername={table}"

    def other_tables(self, spatial: bool) -> list[str]:
        """The tables that hold something, besides the maps and the format's own."""
        return [
            table
            for table, kind in self._kinds.items()
            if (kind == "features") == spatial
            and table not in (*_BOOKKEEPING, *self.variables)
            and self._rows(f"SELECT 1 FROM {_quoted(table)} LIMIT 1")  # nosec
        ]

    @property
    def first_variable(self) -> str:
        """The one to open with. Comparisons of format 1 do not know what is clear."""
        best = ("biomass_clear", "biomass_percent") if self.is_comparison else ()
        return next(key for key in (*best, *self.variables) if key in self.variables)

    def meaning(self, variable: str, name: str) -> Variable:
        """Each indicator has a title and units of its own."""
        meaning = self.variables[variable]
        if meaning.per != "indicator":
            return meaning
        query = "SELECT title, units FROM variable_columns WHERE variable = ? AND name = ?"
        rows = self._rows(query, [variable, name])
        return meaning._replace(title=rows[0][0], units=rows[0][1]) if rows else meaning

    def heading(self, variable: str, name: str, with_units: bool = False) -> str:
        meaning = self.meaning(variable, name)
        text = meaning.label if with_units else meaning.title
        return text if meaning.per == "indicator" else f"{name}: {text}"

    def first_name(self, variable: str) -> str:
        """The group or fleet to open with: the first whose map is not blank."""
        query = "SELECT name FROM variable_columns WHERE variable = ? ORDER BY maximum > minimum DESC, fid"
        return self._rows(query, [variable])[0][0]

    def style(self, variable: str, name: str) -> str:
        """The stored QML, whose colour scale holds for all frames."""
        return self.named_style(variable, self.variables[variable].columns[name])

    def named_style(self, table: str, name: str) -> str:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND styleName = ?"
        rows = self._rows(query, [table, name])
        return rows[0][0] if rows else ""

    def means(self, variable: str, name: str) -> list[float | None]:
        """For a comparison's percentages, the change in the total. Format 1 has it only in `summary`."""
        if self.is_relative(variable) and self.run["format_version"] == "1":
            query = "SELECT percent FROM summary WHERE variable = ? AND name = ? ORDER BY start_date"
            variable = variable.rpartition("_")[0]
        else:
            query = "SELECT mean FROM frame_means WHERE variable = ? AND name = ? ORDER BY frame"
        return [mean for (mean,) in self._rows(query, [variable, name])]

    def is_relative(self, variable: str) -> bool:
        return self.is_comparison and self.variables[variable].units == "%"

    def history(self, variable: str, name: str, cell: int) -> list[float | None]:
        """A value for each frame; None where there is none, or its row has been deleted or moved."""
        table = self._table_of(variable)
        in_place = (
            "AND v.cell = :cell AND date(v.start_date) = date(f.start_date)" if table == variable else ""
        )
        query = f"""SELECT v.{_quoted(self.variables[variable].columns[name])}
            FROM frames f LEFT JOIN {_quoted(table)} v
            ON v._rowid_ = f.frame * (SELECT count(*) FROM cells) + :cell + 1 {in_place}
            ORDER BY f.frame"""  # nosec
        return [value for (value,) in self._rows(query, {"cell": cell})]

    def _table_of(self, variable: str) -> str:
        """The table with a variable's numbers. In a copy made by GDAL, the view has become that table."""
        return variable if variable in self.tables else f"{variable}_values"

    def _check_rows(self) -> None:
        """A row is found by its frame and cell, so the counts of both must be those that were written."""
        rows = len(self.frames) * self._rows("SELECT count(*) FROM cells")[0][0]
        for variable in self.variables:
            table = self._table_of(variable)
            last = f"SELECT max(_rowid_) FROM {_quoted(table)}"  # nosec
            if table not in self.tables or self._rows(last) != [(rows,)]:
                raise QgsProcessingException(
                    f"{self.path} has been edited, or copied in part: its {variable} map no longer matches "
                    "its cells and frames. Use the original file, or run it again."
                )

    def _rows(self, query: str, values: Sequence[object] | dict[str, object] = ()) -> list[Any]:
        # Path.as_uri would turn a network drive's server into a host, which SQLite refuses.
        path = quote(self.path.as_posix(), safe="/:")
        address = f"file://{'' if path.startswith('/') else '/'}{path}?immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                return database.execute(query, values).fetchall()
        except sqlite3.DatabaseError as error:
            raise QgsProcessingException(
                f"{self.path} is not a pypath-geo result ({error}). "
                "Choose the GeoPackage that a run or a comparison wrote."
            ) from None


def _quoted(name: str) -> str:
    """SQL cannot take the name of a table or column as a parameter, so every such name goes through here."""
    return '"{}"'.format(name.replace('"', '""'))
