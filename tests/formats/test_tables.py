import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.formats.tables import csv_text, numbers, read_table


@pytest.fixture
def read(tmp_path):
    def table(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv")

    return table


@pytest.mark.parametrize(
    "text",
    [
        "Name,A,B\nCod,0.5,1200\nEel,,2\n",
        "Name;A;B\nCod;0,5;1200\nEel;;2\n",
        "Name;A;B\nCod;0.5;1200\nEel;#N/A;2\n",
        "sep=;\nName;A;B\nCod;0,5;1.200,0\nEel;NA;2\n",
        "Name\tA\tB\nCod\t0,5\t1 200\nEel\t-9999\t2\n",
        'Name,A,B\nCod,"0,5",1200\nEel,-9999.0,2',
        'Name,A,B\nCod,50%,"1,200.0"\nEel,n/a,2\n',
        'Name,A,B\nCod,0.5,"1,200"\nEel,-,2\n',
        "My model, May 2020\n\n,,\nName,A,B,,\n\nCod,5e-1,1200,,\n,,,,\nEel,,2,,\n",
        '# a note, with commas, in it\n Name , A,B\u00a0\n "Cod" , .5 ,+1200\nEel , ,2\n',
    ],
)
def test_every_form_of_a_table_gives_the_same_numbers(read, text):
    table = read(text)
    assert (list(table.columns), list(table["Name"])) == (["Name", "A", "B"], ["Cod", "Eel"])
    np.testing.assert_array_equal(numbers(table[["A", "B"]]), [[0.5, 1200], [np.nan, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,A\n\nCod,1o\n", r't.csv, row 3, column "A": "1o" is not a number'),
        ("Name,A\nCod,inf\n", "not a number"),
        ("Name,A\nCod,1e999\n", "not a number"),
        ("Name;A\nCod;0,5\nEel;1.234\n", "decimal mark or a thousands mark"),
        ('Name,A\nCod,"1,234"\n', "decimal mark or a thousands mark"),
        ("Name,A,B\nCod,1,2\nEel,0,5,2\n", "row 3: 4 cells stand under 3 headings"),
        ('Name,A\n"Cod,1\nEel,2\n', "never closed"),
        ("\n\n", "is empty"),
    ],
)
def test_what_cannot_be_read_surely_is_refused_with_its_place(read, text, message):
    with pytest.raises(pg.InputError, match=message):
        numbers(read(text)[["A"]])


def test_names_that_look_like_formulas_are_written_as_text_and_read_back(read):
    text = csv_text(pd.DataFrame({"@x": [-1.5, 2]}, pd.Index(["=1+1", "'=2"], name="Name")))
    assert text == "Name,'@x\n'=1+1,-1.5\n''=2,2.0\n"
    assert read(text).to_dict("list") == {"Name": ["=1+1", "'=2"], "@x": ["-1.5", "2.0"]}
