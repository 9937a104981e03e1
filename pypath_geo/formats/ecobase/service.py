"""Searching EcoBase and downloading from it."""

import os
import time
import unicodedata
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError
from urllib.request import urlopen
from xml.etree.ElementTree import Element

import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.formats.ecobase.model import EcoBaseTables, parse_xml, text_of
from pypath_geo.outputs import whole_file

ADDRESSES = ("https://ecobase.ecopath.org/php/webser", "https://sirs.agrocampus-ouest.fr/EcoBase/php/webser")
ADDRESS_VARIABLE = "PYPATH_GEO_ECOBASE_URL"
T = TypeVar("T")
LARGEST_ANSWER = 64 * 2**20
_SHOWN = {
    "model_number": "number",
    "model_name": "name",
    "model_year": "year",
    "country": "country",
    "ecosystem_type": "ecosystem",
    "author": "author",
}


def search(words: list[str], timeout: float) -> pd.DataFrame:
    """The public models whose listed fields or description hold every word, by model number."""
    models = _ask("soap-client_3.php", timeout, _listed_models)
    wanted = _folded(" ".join(words)).split()
    rows = []
    for model in models:
        row = [text_of(model, tag) for tag in _SHOWN]
        text = _folded(" ".join([*row, text_of(model, "description"), text_of(model, "reference")]))
        if text_of(model, "dissemination_allow").lower() != "false" and all(word in text for word in wanted):
            rows.append(row)
    return pd.DataFrame(rows, columns=list(_SHOWN.values())).set_index("number")


def download(number: int, path: Path, overwrite: bool, timeout: float) -> None:
    """Save a model as EcoBase sends it, once it is seen to hold a model."""
    with whole_file(path, overwrite) as temporary:
        temporary.write_bytes(_ask(f"soap-client.php?no_model={number}", timeout, _checked_model))


def _listed_models(data: bytes, url: str) -> list[Element]:
    models = [element for element in parse_xml(data, url).iter() if element.find("model_number") is not None]
    if not models:
        raise InputError(f"{url} answered without a list of models. Try again later.")
    return models


def _checked_model(data: bytes, url: str) -> bytes:
    EcoBaseTables(parse_xml(data, url), url)
    return data


def _ask(page: str, timeout: float, read: Callable[[bytes, str], T]) -> T:
    """What `read` makes of the first address's answer that it accepts."""
    failures = []
    for address in _addresses():
        try:
            return read(_fetch(f"{address}/{page}", timeout), f"{address}/{page}")
        except InputError as error:
            failures.append(error)
    raise InputError("\n".join(map(str, failures))) from failures[0].__cause__


def _folded(text: str) -> str:
    return "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text.casefold())
        if not unicodedata.combining(letter)
    )


def _addresses() -> tuple[str, ...]:
    if not (address := os.environ.get(ADDRESS_VARIABLE)):
        return ADDRESSES
    if not address.lower().startswith(("http://", "https://")):
        raise InputError(f'{ADDRESS_VARIABLE} is "{address}". It must begin with https:// or http://.')
    return (address.rstrip("/"),)


def _fetch(url: str, timeout: float) -> bytes:
    deadline = time.monotonic() + timeout
    data = bytearray()
    try:
        with urlopen(url, timeout=timeout) as answer:
            # The socket's own time-out never ends an answer that trickles.
            while part := answer.read1(2**16):
                data += part
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(data) > LARGEST_ANSWER:
                    raise ValueError(f"the answer is over {LARGEST_ANSWER >> 20} MB")
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, HTTPError):
            error.close()  # it holds the connection
        reason = error if isinstance(error, HTTPError) else getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            raise InputError(
                f"{url} did not answer in {timeout:g} s. Try later, or raise --timeout."
            ) from error
        raise InputError(
            f"Cannot get {url}: {reason}. Check your connection, or try later. "
            f"If EcoBase has moved, set {ADDRESS_VARIABLE} to its new address."
        ) from error
    return bytes(data)
