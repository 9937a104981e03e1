"""Whatever is done to a file, reading and balancing it gives a sound web or an InputError."""

import re
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pypath_geo as pg

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning", "error::RuntimeWarning")
TOKENS = [
    b"",
    b"0",
    b"1",
    b"2",
    b"3",
    b"-1",
    b"0.5",
    b"1e25",
    b"1e-300",
    b"1e999",
    b"NA",
    b'"',
    b",",
    b";",
    b"\n",
]
TOKENS += [b"\0", b"\xff", "²".encode(), b"Cod", b"Mud", b"Import", b"Sum", b"Type", b"TRUE", b"<", b"&"]
DAMAGE = st.tuples(st.sampled_from(["word"] * 6 + ["cut", "drop", "repeat", "byte"]), st.sampled_from(TOKENS))
seeded = settings(
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def damaged(data, kind, token, random):
    place, lines = random.integers(len(data) + 1), data.splitlines(keepends=True) or [b""]
    if kind == "word" and (words := list(re.finditer(rb"(?<![<\w/])[\w.-]+|(?<=,)(?=,)", data))):
        word = words[random.integers(len(words))]
        return data[: word.start()] + token + data[word.end() :]
    if kind in ("drop", "repeat"):
        lines[random.integers(len(lines))] *= 2 if kind == "repeat" else 0
        return b"".join(lines)
    return data[:place] if kind == "cut" else data[:place] + token + data[place + 1 :]


@pytest.fixture
def workbook_file(rpath_folder, tmp_path):
    book = openpyxl.Workbook()
    for file in rpath_folder.glob("*.csv"):
        sheet = book.create_sheet(file.stem)
        for line in file.read_text(encoding="utf-8").splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "model.xlsx")
    return tmp_path / "model.xlsx"


@pytest.mark.parametrize("kind", ["rpath_folder", "exports_folder", "ecobase_file", "workbook_file"])
@seeded
@given(damages=st.lists(DAMAGE, min_size=1, max_size=2), seed=st.integers(0, 2**32))
def test_damage_gives_a_sound_web_or_an_input_error(request, kind, damages, seed):
    model, random = request.getfixturevalue(kind), np.random.default_rng(seed)
    files = sorted(model.glob("*.csv")) if model.is_dir() else [model]
    file = files[random.integers(len(files))]
    data = whole = file.read_bytes()
    for damage in damages:
        data = damaged(data, *damage, random)
    file.write_bytes(data)
    try:
        with suppress(pg.InputError):
            groups = pg.read_model(model).balance().groups
            assert np.isfinite(groups[["biomass", "pb", "qb", "ee", "trophic_level"]]).all(axis=None)
            assert (groups["biomass"] > 0).all()
    finally:
        file.write_bytes(whole)
