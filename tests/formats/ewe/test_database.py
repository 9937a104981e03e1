import random
import struct
from pathlib import Path

import numpy as np
import pytest
from access_parser import AccessParser

from pypath_geo.errors import InputError
from pypath_geo.formats.ewe.access import PAGE, AccessFile, decode_text
from pypath_geo.formats.ewe.database import open_database
from pypath_geo.formats.ewe.ecopath import read_ecopath
from pypath_geo.formats.ewe.scenarios import stored_settings
from pypath_geo.formats.ewe.time_series import stored_time_series
from tests.damage import capped

INTEGER, TEXT, MEMO = 4, 10, 12


@pytest.mark.parametrize("model", ["anchovy_bay", "tampa_bay"])
def test_access_tables_equal_those_of_another_reader(reference, model):
    path = next((reference / "ewe" / model).glob("*.*"))
    ours, theirs = AccessFile(path.read_bytes()), AccessParser(str(path))
    compared = 0
    for name in (name for name in theirs.catalog if name.startswith(("Eco", "Stanza"))):
        records = ours.records(name.lower())
        for column, expected in theirs.parse_table(name).items():
            values = [record[column.lower()] for record in records]
            for value, other in zip(values, expected, strict=True):
                single = isinstance(value, float) and np.float32(value) == np.float32(other)
                assert single or value == other or (value, other) == ("", None), (name, column)
                compared += 1
    assert compared > 5000


def text(word):
    return word.encode("utf-16-le")


def data_page(owner, *rows, flags=()):
    starts = PAGE - np.cumsum([len(row) for row in rows])
    slots = [start | dict(flags).get(slot, 0) for slot, start in enumerate(starts)]
    head = struct.pack(f"<BBHIIH{len(rows)}H", 1, 1, 0, owner, 0, len(rows), *slots)
    return head.ljust(starts[-1], b"\0") + b"".join(reversed(rows))


def definition_page(usage, *columns):
    """Each column is (name, kind, number, byte offset or position)."""
    page = b"\2\1".ljust(45, b"\0") + struct.pack("<HIIII", len(columns), 0, 0, usage, 0)
    for _, kind, number, place in columns:
        page += struct.pack("<B4xHH6xB5xHH", kind, number, place, kind == INTEGER, place, 4)
    for name, *_ in columns:
        page += struct.pack("<H", 2 * len(name)) + text(name)
    return page.ljust(PAGE, b"\0")


def row(count, integers, *varying):
    body = struct.pack(f"<H{len(integers)}i", count, *integers)
    offsets = len(body) + np.cumsum([0, *map(len, varying)])
    return (
        body
        + b"".join(varying)
        + struct.pack(f"<{len(offsets) + 1}H", *offsets[::-1], len(varying))
        + b"\xff"
    )


def upgraded_file(last_link=0):
    """A table that once had (ID, Dropped, Name), and now has (ID, Name, Added, Map)."""
    old = row(3, [1], text("gone"), text("Cod"))
    long_text = struct.pack("<III", 12 if last_link == 0 else 99, 7 << 8 | 1, 0)
    new = row(5, [2, 42], b"", text("Sprat"), long_text)
    chain = [struct.pack("<I", 7 << 8 | 2) + text("1,2"), struct.pack("<I", last_link) + text(",3;")]
    columns = [("ID", INTEGER, 0, 0), ("Name", TEXT, 2, 1), ("Added", INTEGER, 3, 4), ("Map", MEMO, 4, 2)]
    return b"".join(
        [
            b"\0\1\0\0Standard ACE DB\0\2".ljust(PAGE, b"\0"),
            data_page(0, struct.pack("<BIB", 0, 3, 1), struct.pack("<BI", 1, 6)),
            definition_page(1 << 8, ("Id", INTEGER, 0, 0), ("Type", INTEGER, 1, 4), ("Name", TEXT, 2, 0)),
            data_page(2, row(3, [4, 1], text("Fish"))),
            definition_page(1 << 8 | 1, *columns),
            data_page(4, old, old, struct.pack("<I", 7 << 8), flags={1: 0x8000, 2: 0x4000}),
            b"\5\1\0\0\x20".ljust(PAGE, b"\0"),
            data_page(4, new, *chain, flags={0: 0x8000}),
        ]
    )


def test_rows_from_before_an_upgrade_keep_their_meaning():
    assert AccessFile(upgraded_file()).records("fish") == [
        {"id": 1, "name": "Cod", "added": None, "map": None},
        {"id": 2, "name": "Sprat", "added": 42, "map": "1,2,3;"},
    ]


def test_a_long_text_that_loops_is_refused():
    with pytest.raises(ValueError, match="long text"):
        AccessFile(upgraded_file(last_link=7 << 8 | 1)).records("fish")


def test_packed_text_keeps_letters_beyond_latin_1():
    assert decode_text(b"\xff\xfeMenk\0\x17\x01\0 \xe5l") == "Menkė ål"


def test_an_xml_row_may_hold_commas_and_line_breaks(pond):
    pond["EcopathModel"][0].update(Name="Pond, north; <old>", Description="two\nlines")
    rows = open_database(pond.write()).rows("ECOPATHMODEL")
    assert [row.values for row in rows] == [
        {"name": "Pond, north; <old>", "firstyear": "1990", "description": "two\nlines"}
    ]
    assert open_database(pond.path).rows("Absent") == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "not an EwE 6 model"),
        (b"<html></html>", "not an EwE 6 model"),
        (upgraded_file(), "not an EwE 6 model"),
        (b"\0\1\0\0Standard Jet DB\0\0".ljust(PAGE, b"\0"), "EwE 5"),
        (b'<EwEModel><Table Name="EcopathGroup">', "cut short"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><EwEModel>&b;</EwEModel>', "entities"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_is_named_with_its_fault(tmp_path, content, message):
    (tmp_path / "odd.ewemdb").write_bytes(content)
    with pytest.raises(InputError, match=f"odd.ewemdb.*{message}"):
        open_database(tmp_path / "odd.ewemdb")


@pytest.mark.parametrize("size", [19, 5000, 100 * PAGE, 300 * PAGE])
def test_a_truncated_access_file_is_refused(anchovy_bay, tmp_path, size):
    (tmp_path / "cut.ewemdb").write_bytes(anchovy_bay.read_bytes()[:size])
    with pytest.raises(InputError, match="cut short"):
        read_ecopath(open_database(tmp_path / "cut.ewemdb"))


def test_a_locked_file_says_to_close_it(pond, monkeypatch):
    def locked(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "read_bytes", locked)
    with pytest.raises(InputError, match="close it"):
        open_database(pond.write())


def test_text_for_a_number_names_the_row_and_column(pond):
    pond["EcopathGroup"][1]["Biomass"] = "lots"
    with pytest.raises(InputError, match='row 2 of EcopathGroup: Biomass is "lots"'):
        read_ecopath(open_database(pond.write()))


@pytest.mark.filterwarnings("ignore::pypath_geo.errors.InputWarning")
def test_reading_leaves_the_file_and_its_folder_as_they_were(anchovy_bay, tmp_path):
    copy = tmp_path / "model.ewemdb"
    copy.write_bytes(anchovy_bay.read_bytes())
    stored_settings(copy, ecospace=1)
    assert list(tmp_path.iterdir()) == [copy]
    assert copy.read_bytes() == anchovy_bay.read_bytes()


def read_everything(path):
    read_ecopath(open_database(path))
    stored_time_series(open_database(path))
    stored_settings(path, ecospace=1)


@pytest.mark.filterwarnings("ignore::pypath_geo.errors.InputWarning")
def test_damaged_pages_give_a_result_or_an_input_error(anchovy_bay, tmp_path):
    whole, chance, refused = anchovy_bay.read_bytes(), random.Random(1), 0
    for _ in range(15):
        data = bytearray(whole)
        for _ in range(chance.choice([20, 200])):
            data[chance.randrange(len(data) // PAGE) * PAGE + chance.randrange(-300, 100)] = chance.randrange(
                256
            )
        (tmp_path / "hurt.ewemdb").write_bytes(data)
        with capped():
            try:
                read_everything(tmp_path / "hurt.ewemdb")
            except InputError:
                refused += 1
    assert 0 < refused < 15
