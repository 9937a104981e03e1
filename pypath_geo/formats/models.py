"""Telling which kind of model a path holds, and reading it."""

from pathlib import Path

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ecobase.model import read_ecobase
from pypath_geo.formats.ewe import database
from pypath_geo.formats.ewe.ecopath import read_ecopath
from pypath_geo.formats.spreadsheets import ewe_exports, rpath
from pypath_geo.formats.spreadsheets.table_set import TableSet, folder_tables, workbook_tables
from pypath_geo.formats.tables import TABLE_SUFFIXES
from pypath_geo.text import require_access

_KNOWN = (
    "a folder of Rpath or EwE CSV files, or a .ewemdb, .eweaccdb, .ewesqlite, .eiixml, .xlsx or "
    "EcoBase .xml file"
)


def read_model(path: str | Path) -> FoodWeb:
    """Read an Ecopath model, and return it as a `FoodWeb` that is not yet balanced.

    `path` is an EwE database, an EcoBase file, an Excel workbook, or a folder of CSV files.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    require_access(path)
    if path.is_dir():
        return _read_tables(folder_tables(path))
    if not path.exists():
        beside = [file.name for file in path.parent.glob("*")]
        raise InputError(
            f"The model {path} does not exist. {suggestion(path.name, beside) if beside else ''}".strip()
        )
    if suffix in database.SUFFIXES:
        return read_ecopath(database.open_database(path))
    if suffix == ".xml":
        return read_ecobase(path)
    if suffix in TABLE_SUFFIXES:
        return _read_tables(folder_tables(path.parent, chosen=path.name))
    if suffix in (".xlsx", ".xlsm"):
        return _read_tables(workbook_tables(path))
    raise InputError(f"{path} is not a kind of model that can be read. Give {_KNOWN}.")


def _read_tables(table_set: TableSet) -> FoodWeb:
    exported = {"inputs", "estimates"} & table_set.kinds(rpath.KINDS | ewe_exports.KINDS)
    titles = table_set.titles_by_kind(ewe_exports.KINDS if exported else rpath.KINDS)
    if (exported or "model" in titles) and table_set.chosen in (None, *titles.values()):
        return ewe_exports.read_exports(table_set) if exported else rpath.read_rpath(table_set)
    raise InputError(
        f"{Path(table_set.source, table_set.chosen or '')} is not a model. Tables are known by their names: "
        "model and diet for Rpath, Basic input and Diet composition for EwE. "
        f"Found: {listing(table_set.readers) or 'none'}."
    )
