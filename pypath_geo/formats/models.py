"""Telling which kind of model a path holds, and reading it."""

from pathlib import Path

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats import rpath
from pypath_geo.formats.ewe import database
from pypath_geo.formats.ewe.ecopath import read_ecopath
from pypath_geo.formats.shelf import TABLE_SUFFIXES, Shelf, folder_shelf, workbook_shelf

_KNOWN = "a folder of Rpath or EwE CSV files, or a .ewemdb, .eweaccdb, .eiixml, .xlsx or EcoBase .xml file"


def read_model(path: str | Path) -> FoodWeb:
    """The food web, as entered, in a folder of CSV files, a workbook, an EwE database or an EcoBase file."""
    path = Path(path)
    suffix = path.suffix.lower()
    if path.is_dir():
        return _read_shelf(folder_shelf(path))
    if not path.exists():
        beside = [file.name for file in path.parent.glob("*")]
        raise InputError(
            f"The model {path} does not exist. {suggestion(path.name, beside) if beside else ''}".strip()
        )
    if suffix in database.SUFFIXES:
        return read_ecopath(database.open_database(path))
    if suffix in TABLE_SUFFIXES:
        return _read_shelf(folder_shelf(path.parent, chosen=path.name))
    if suffix in (".xlsx", ".xlsm"):
        return _read_shelf(workbook_shelf(path))
    raise InputError(f"{path} is not a kind of model that can be read. Give {_KNOWN}.")


def _read_shelf(shelf: Shelf) -> FoodWeb:
    if "model" in shelf.sorted_into(rpath.KINDS):
        return rpath.read_rpath(shelf)
    raise InputError(
        f"{shelf.source} holds neither Rpath's model.csv nor EwE's Basic input table "
        f"(found: {listing(shelf.readers) or 'no tables'}). Give {_KNOWN}."
    )
