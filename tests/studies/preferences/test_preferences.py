"""Responses from made-up records whose true curves are known."""

import tomllib
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo.formats.spreadsheets.rpath import write_rpath
from pypath_geo.scenario.keys.responses import ResponseSettings

SIDE = 20
MONTHS = [f"t{month}" for month in range(12)]
SCENARIO = f"""
[model]
path = "web"
[grid]
path = "cells.gpkg"
[time]
start = 2000
years = 3
[layers]
temperature = {{ column = {MONTHS} }}
[groups.Cod]
responses = [
    {{ layer = "mud", points = [[0, 0.5], [1, 1]] }},
    {{ layer = "temperature", on = "mortality", points = [[20, 0], [30, 0.1]] }},
]
"""


def by_depth(depth):
    return np.exp(-0.5 * ((depth - 80) / 35) ** 2)


def by_temperature(degrees):
    return 1 / (1 + np.exp((degrees - 12) / 2))


@pytest.fixture(scope="module")
def sea(tmp_path_factory, web):
    folder, random = tmp_path_factory.mktemp("preferences"), np.random.default_rng(1)
    y, x = np.divmod(np.arange(SIDE**2), SIDE)
    columns = {"depth": 5 + 9 * x + random.uniform(0, 9, SIDE**2), "mud": random.random(SIDE**2)}
    columns |= {name: 5 + y / 2 + 4 * np.sin(month * np.pi / 6) for month, name in enumerate(MONTHS)}
    cells = gpd.GeoDataFrame(
        columns, geometry=box(10 + x / 10, 55 + y / 10, 10.1 + x / 10, 55.1 + y / 10), crs=4326
    )
    cells.to_file(folder / "cells.gpkg")
    write_rpath(web, folder / "web")
    (folder / "sea.toml").write_text(SCENARIO, encoding="utf-8")
    return folder / "sea.toml", cells


def visits(cells, count, seed):
    """Places and times at random, and the true density at each."""
    random = np.random.default_rng(seed)
    own, month = cells.iloc[random.integers(len(cells), size=count)], random.integers(12, size=count)
    density = by_depth(own["depth"].to_numpy()) * by_temperature(
        own[MONTHS].to_numpy()[np.arange(count), month]
    )
    where = {"lon": own.bounds["minx"].to_numpy() + 0.05, "lat": own.bounds["miny"].to_numpy() + 0.05}
    return (
        pd.DataFrame(where | {"year": random.integers(2000, 2003, count), "month": month + 1}),
        density,
        random,
    )


def assert_recovered(responses):
    curves = {each["layer"]: ResponseSettings(**each).curves()[0] for each in responses}
    assert list(curves) == ["depth", "temperature"]
    for curve, truth, x in zip(
        curves.values(), (by_depth, by_temperature), ((15, 175), (4, 17)), strict=True
    ):
        x = np.linspace(*x)
        assert np.sqrt(np.mean((curve(x) - truth(x)) ** 2)) < 0.1


def test_known_curves_are_recovered_from_hauls_with_zeros_and_good_years(sea, cli, tmp_path):
    hauls, density, random = visits(sea[1], 1500, 2)
    shoals = random.poisson(4 * density * 3.0 ** (hauls["year"] - 2001))
    hauls.assign(kg=random.gamma(2 * shoals, 5)).to_csv(
        tmp_path / "hauls.csv", sep=";", decimal=",", index=False
    )
    assert (shoals == 0).mean() > 0.3
    cli(
        "preferences", sea[0], tmp_path / "hauls.csv", "--group=cod", "--column=kg", "-o", tmp_path / "p.toml"
    )
    kept, *fitted = tomllib.loads((tmp_path / "p.toml").read_text("utf-8"))["groups"]["Cod"]["responses"]
    assert kept["on"] == "mortality"
    assert_recovered(fitted)
    cod = pg.run(tmp_path / "p.toml").map()
    assert cod["Cod"][cod["depth"].between(60, 100)].mean() > 2 * cod["Cod"][cod["depth"] > 160].mean()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("source", ["gbif", "obis"])
def test_known_curves_are_recovered_from_a_download_of_presences(sea, tmp_path, source):
    seen, density, random = visits(sea[1], 6000, 3)
    seen = seen[random.random(len(seen)) < density].rename(
        columns={"lon": "decimalLongitude", "lat": "decimalLatitude"}
    )
    seen = seen.assign(scientificName="Gadus morhua Linnaeus, 1758", locality='5" off the "pier').reset_index(
        drop=True
    )
    seen.loc[:2, ["scientificName", "decimalLongitude"]] = [
        ["Sprattus sprattus", 10.05],
        ["Gadus morhua", np.nan],
        ["Gadus morhua", 40],
    ]
    path = tmp_path / "download.zip"
    if source == "gbif":
        lines = [
            "\t".join(map(str, row)) for row in (seen.columns, *seen.astype(object).fillna("").to_numpy())
        ]
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("0012345.csv", "\n".join(lines))
    else:
        dates = seen.pop("year").astype(str) + "-" + seen.pop("month").map("{:02}".format) + "-15T10:00"
        seen.assign(eventDate=dates).to_csv(path := tmp_path / "Occurrence.csv", index=False)
    with pytest.warns(pg.InputWarning) as said:
        found = pg.preferences(sea[0], path, species={"Gadus morhua": "Cod"})
    assert_recovered(found.responses["Cod"])
    for words in "no position", "outside the grid", "Sprattus sprattus":
        assert sum(words in str(each.message) for each in said) == 1


@pytest.mark.parametrize("heading", ["value", "present", "Presence"])
def test_empty_hauls_are_not_presences_under_darwin_cores_headings(sea, tmp_path, heading):
    hauls, density, random = visits(sea[1], 1500, 4)
    hauls[heading] = random.binomial(1, density)
    hauls.rename(columns={"lon": "decimalLongitude", "lat": "decimalLatitude"}).to_csv(
        tmp_path / "hauls.csv", index=False
    )
    assert_recovered(pg.preferences(sea[0], tmp_path / "hauls.csv", group="Cod").responses["Cod"])


def test_hauls_that_no_layer_predicts_give_no_curve(sea):
    hauls, _, random = visits(sea[1], 400, 4)
    with (
        pytest.warns(pg.InputWarning, match="Cod keeps its"),
        pytest.raises(pg.InputError, match="no response"),
    ):
        pg.preferences(sea[0], hauls.assign(value=random.gamma(2, size=400), group="Cod"))


@pytest.mark.parametrize(
    ("text", "keys", "depth"),
    [
        ("Group;Layer;Minimum;Preferred;Maximum\ncod;Depth (m);0;62,5;200\n", {}, [0, 62.5, 62.5, 200]),
        (
            "Genus,Species,DepthYN,DepthMin,DepthPrefMin,DepthPrefMax,DepthMax,"
            "TempYN,TempMin,TempPrefMin,TempPrefMax,TempMax\n"
            "Gadus,morhua,1,0,50,100,300,0,1,2,3,4\nGadus,ogac,1,10,30,60,100,0,1,2,3,4\n",
            {"species": {"Gadus morhua": "Cod", "Gadus ogac": "Cod"}},
            [5, 40, 80, 200],
        ),
        (
            "Mapping parameters for Gadus morhua\nFAOAreas: 21, 27\n\nSpecies Envelope (HSPEN):\n"
            " ,Used,Min,Pref Min (10th),Pref Max (90th),Max\nDepth (m),1,0,150,200,600\n"
            "Salinity (psu),0,5,30,35,38\n\nGenus,Species,Center Lat,Center Long,Code,Probability,More\n",
            {"group": "Cod"},
            [0, 150, 200, 600],
        ),
    ],
)
def test_tables_of_ranges_give_trapezoids(sea, tmp_path, text, keys, depth):
    (tmp_path / "ranges.csv").write_text(text, encoding="utf-8")
    found = pg.preferences(sea[0], tmp_path / "ranges.csv", **keys)
    assert found.responses == {"Cod": [{"layer": "depth", "trapezoid": depth}]}


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("group,layer,min,preferred,max\nCod,depth,50,20,200", {}, "row 2: depth needs .* in rising order"),
        ("lon,lat,species\n10.5,55.5,Gadus morhua", {}, 'none of these is a group .* "Gadus morhua=Cod"'),
        ("lon,lat\n10.5,55.5", {}, "name the `group`"),
        ("lon,lat\n55.5,10.5", {"group": "Cod"}, "outside the grid"),
        ("lon,lat,value\n10.5,55.5,-3", {"group": "Cod"}, "is negative"),
        ("lon,lat\n10.5,55.5", {"group": "Cod", "column": "kg"}, 'no column "kg"'),
        ("lon,lat\n10.5,55.5", {"group": "Cod", "layers": ["debth"]}, 'no layer "debth"'),
    ],
)
def test_mistakes_are_named(sea, tmp_path, text, keys, words):
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    with pytest.raises(pg.InputError, match=words):
        pg.preferences(sea[0], tmp_path / "data.csv", **keys)
