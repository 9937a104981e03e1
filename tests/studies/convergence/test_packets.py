import json

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg


@pytest.fixture
def packets(folder, sample):
    text = f"extends = 'spatial.toml'\nmodel = '{sample / 'foodweb'}'\n[stanzas]\nmode = 'packets'\n"
    (folder / "packets.toml").write_text(text + "[fleets.'*']\neffort = 1.5\n", encoding="utf-8")
    return folder / "packets.toml"


def test_the_first_count_within_both_tolerances_is_recommended(packets):
    found = pg.converge(packets, start=2, tolerance=0.01, map_tolerance=0.02, workers=1)
    table = found.table
    assert table.index.tolist() == [2 << step for step in range(len(table))]
    settled = (table[["seed_spread", "change"]].max(axis=1, skipna=False) <= 0.01) & (
        table.map_change <= 0.02
    )
    assert table.index[settled].tolist() == [found.recommended] == [table.index[-2]]
    assert found.recommended > 2


def test_the_table_agrees_with_ordinary_runs(packets):
    table = pg.converge(packets, start=4, most=8, seeds=2, workers=1).table
    scenario = pg.Scenario.from_file(packets)
    few, many = (
        np.array([pg.run(scenario.variant(seed=s, stanzas={"packets": n})).means() for s in (1, 2)])
        for n in (4, 8)
    )
    assert table.change[4] == pytest.approx(np.abs(few.mean(0) / many.mean(0) - 1).max(), rel=1e-3)
    assert table.seed_spread[8] == pytest.approx((many.std(0, ddof=1) / many.mean(0)).max(), rel=1e-3)


def test_a_scenario_of_ages_is_tried_as_packets(packets):
    keys = {"start": 2, "most": 4, "seeds": 2, "workers": 1}
    with pytest.warns(pg.InputWarning, match="needs no packets"):
        ages = pg.converge(pg.Scenario(extends=packets, stanzas={"mode": "ages"}), **keys)
    expected = pg.converge(packets, **keys)
    pd.testing.assert_frame_equal(ages.table.drop(columns="seconds"), expected.table.drop(columns="seconds"))


def test_the_command_says_when_nothing_settles(packets, cli):
    options = "--start", 2, "--most", 4, "--tolerance", 1e-9, "--workers", 1
    ran = cli("converge", packets, *options, "-o", "table.csv")
    assert ran.code == 0
    assert "seed_spread" in ran.out
    assert "No count has settled" in ran.out
    assert pd.read_csv("table.csv")["packets"].tolist() == [2, 4]
    lines = cli("converge", packets, *options, "--progress", "json").out.splitlines()
    assert [json.loads(line)["event"] for line in lines][-1] == "done"


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("spatial.toml", {}, 'set mode = "packets"'),
        ("packets.toml", {"seeds": 1}, "seeds should be greater than or equal to 2"),
        ("packets.toml", {"tolerence": 0.1}, 'Did you mean "tolerance"'),
        ("packets.toml", {"start": 100, "most": 150}, "no room to double"),
        ("packets.toml", {"start": 10**12, "most": 10**13}, "of memory"),
        ("packets.toml", {"refinements": 1}, "no effect without --space or --time"),
        ("packets.toml", {"time": True, "start": 10}, "start is for counting packets"),
        ("ecosim.toml", {"space": True}, "has no grid"),
        ("packet.toml", {}, 'Did you mean "packets.toml"'),
    ],
)
def test_bad_settings_are_refused(packets, name, keys, words):
    with pytest.raises(pg.InputError, match=words):
        pg.converge(name, workers=1, **keys)
