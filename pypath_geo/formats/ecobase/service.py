"""Searching EcoBase and downloading from it."""

import os
import time
import unicodedata
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.formats.ecobase.model import EcoBaseTables, parse_xml, text_of
from pypath_geo.outputs import whole_file

ADDRESS = "https://sirs.agrocampus-ouest.fr/EcoBase/php/webser"
ADDRESS_VARIABLE = "PYPATH_GEO_ECOBASE_URL"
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
    root = parse_xml(_fetch("soap-client_3.php", timeout), "EcoBase's list of models")
    models = [element for element in root.iter() if element.find("model_number") is not None]
    if not models:
        raise InputError(f"{_address()} answered without a list of models. Try again later.")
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
        data, source = (
            _fetch(f"soap-client.php?no_model={number}", timeout),
            f"EcoBase's answer for model {number}",
        )
        EcoBaseTables(parse_xml(data, source), source)
        temporary.write_bytes(data)


def _folded(text: str) -> str:
    return "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text.casefold())
        if not unicodedata.combining(letter)
    )


def _address() -> str:
    address = os.environ.get(ADDRESS_VARIABLE) or ADDRESS
    if not address.lower().startswith(("http://", "https://")):
        raise InputError(f'{ADDRESS_VARIABLE} is "{address}". It must begin with https:// or http://.')
    return address.rstrip("/")


def _fetch(page: str, timeout: float) -> bytes:
    url, deadline = f"{_address()}/{page}", time.monotonic() + timeout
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
