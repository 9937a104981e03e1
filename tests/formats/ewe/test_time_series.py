import pandas as pd
import pytest

from pypath_geo.errors import InputError, InputWarning
from pypath_geo.formats.ewe.time_series import read_time_series, time_series_by_names
from pypath_geo.formats.models import read_model
from pypath_geo.formats.tables import csv_text

LAYOUT = """Name,Cod survey,Effort,Landed
Weight,0.5,,2
Pool code,1,1,1
Pool code 2,0,0,2
Type,0,FishingEffort,12
1990,1.5,0,
1991,0,1.25,3
"""


@pytest.fixture
def read(pond, tmp_path):
    def read(text):
        (tmp_path / "surveys.csv").write_text(text, encoding="utf-8")
        return read_time_series(tmp_path / "surveys.csv", read_model(pond.write()))

    return read


def listed(table, columns):
    return [tuple(row) for row in table[columns.split()].to_numpy()]


def test_anchovy_bay_has_its_three_datasets(anchovy_bay):
    table = read_time_series(anchovy_bay, read_model(anchovy_bay))
    assert table.groupby("dataset")["series"].nunique().tolist() == [6, 6, 7]
    first = table[table["dataset"] == "anchovybay06"].set_index("series")
    assert listed(first.loc["Cod"][:2], "kind group year value") == [
        ("relative_biomass", "Cod", 1970, 10),
        ("relative_biomass", "Cod", 1978, 6),
    ]
    assert first.loc["Sealers", "value"][:8].tolist() == [1, 1, 1, 0.75, 0.5, 0.25, 0, 0]
    assert table["month"].isna().all()


def test_a_stored_monthly_series_has_months_and_an_unknown_type_is_named(pond):
    pond.add(
        "EcosimTimeSeriesDataset",
        DatasetID=1,
        DatasetName="Log",
        FirstYear=2000,
        DataInterval=1,
        NumPoints=13,
    )
    pond.add("EcosimTimeSeries", TimeSeriesID=1, DatasetID=1, DatType=13, TimeValues="4" + " 0" * 11 + " 5 6")
    pond.add("EcosimTimeSeries", TimeSeriesID=2, DatasetID=1, DatType=8, DatName="Mercury", TimeValues="1")
    pond.add("EcosimTimeSeriesFleet", TimeSeriesID=1, FleetID=1, GroupID=2)
    with pytest.warns(InputWarning, match="Mercury in Log"):
        table = time_series_by_names(pond.write(), [], [])
    assert listed(table, "kind fleet group year month value") == [
        ("discards", "Trawl", "Sprat", 2000, 1, 4),
        ("discards", "Trawl", "Sprat", 2001, 1, 5),
    ]


@pytest.mark.parametrize("text", [LAYOUT, LAYOUT.replace(",", ";").replace(".", ",")], ids=["point", "comma"])
def test_ewes_layout_keeps_a_zero_only_where_it_is_real(read, text):
    assert listed(read(text), "dataset series kind group fleet weight year value") == [
        ("surveys", "Cod survey", "relative_biomass", "Cod", "", 0.5, 1990, 1.5),
        ("surveys", "Effort", "effort", "", "Trawl", 1, 1990, 0),
        ("surveys", "Effort", "effort", "", "Trawl", 1, 1991, 1.25),
        ("surveys", "Landed", "landings", "Sprat", "Trawl", 2, 1991, 3),
    ]


@pytest.mark.parametrize("dates", [[f"1990-{month:02}" for month in range(1, 13)], ["1990"] * 12])
def test_months_are_written_out_or_repeat_their_year(read, dates):
    table = read(
        "Title,F\nPool code,sprat\nType,FishingMortality\n" + "".join(f"{date},1\n" for date in dates)
    )
    assert listed(table, "kind group month") == [
        ("forced_fishing_mortality", "Sprat", m) for m in range(1, 13)
    ]


def test_the_plain_table_reads_back_as_it_was(read):
    table = read(LAYOUT)
    pd.testing.assert_frame_equal(read(csv_text(table.set_index("dataset"))), table)


def test_a_plain_table_needs_few_columns(read):
    table = read("group,kind,year,value\ncod,fishing_mortality,1990,0\n")
    assert listed(table, "series kind group weight value") == [
        ("Cod fishing_mortality", "fishing_mortality", "Cod", 1, 0)
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Pool code,1", "Pool code,9", '"Cod survey": the model has no group "9"'),
        ("Pool code,1", "Pool code,Codd", 'Did you mean "Cod"'),
        ("Type,0", "Type,77", 'row 5.*"77" is no type'),
        ("1991", "1990", "row 7: 1990 has a row already"),
        ("1991", "1991.5", "row 7.*no date"),
        ("1991", "mean", "row 7.*no date"),
        ("1.25", "high", 'row 7, column "Effort"'),
        ("Type", "Sort", "holds no time series"),
    ],
)
def test_a_fault_is_named_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(LAYOUT.replace(old, new))
