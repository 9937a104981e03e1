from dataclasses import replace
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.results.writer import ResultWriter


def pick(table, variable, name, by="region", column="value"):
    return table[(table["variable"] == variable) & (table["name"] == name)].set_index(by)[column].to_dict()


def test_regions_take_their_share_of_cells_and_add_up(study, baseline):
    boxes = [study.rectangle(-9, -9, 15, 20), study.rectangle(-9, 20, 15, 50), study.rectangle(50, 0, 60, 40)]
    regions = gpd.GeoDataFrame({"country": ["West", "West", "East"]}, geometry=boxes, crs=study.crs)
    table = baseline.regions(regions.set_geometry(regions.segmentize(500)).to_crs(4326), when=2020)
    assert pick(table, "area", "") == pytest.approx({"West": 600, "East": 400, "Elsewhere": 1400}, rel=1e-4)
    assert pick(table, "biomass", "Cod") == pytest.approx(
        {"West": 800, "East": 2400, "Elsewhere": 5200}, rel=1e-4
    )
    for variable, (names, values) in study.layers(0).items():
        sums = table[table["variable"] == variable].groupby("name")["value"].sum()
        np.testing.assert_allclose(sums[names], 100 * values.sum(axis=1), rtol=1e-12)
    # Cod (level 3) and herring (2) are caught 1 : 2, and the biomasses are 1 : 2 : 3.
    assert pick(table, "trophic_level_of_catch", "")["West"] == pytest.approx(7 / 3)
    assert pick(table, "diversity", "")["East"] == pytest.approx(
        np.log(6) / 6 + np.log(3) / 3 + np.log(2) / 2
    )


def test_overlapping_regions_count_once(study, baseline):
    regions = gpd.GeoDataFrame(
        geometry=[study.rectangle(0, 0, 24, 40), study.rectangle(22, 0, 26, 40)], crs=study.crs
    )
    with pytest.warns(pg.InputWarning, match="overlap.*Region 2"):
        areas = pick(baseline.regions(regions, when=2020), "area", "")
    assert areas == pytest.approx({"Region 1": 960, "Region 2": 80, "Elsewhere": 1360}, rel=1e-5)


def test_unusable_regions_are_refused(study, baseline):
    far = gpd.GeoDataFrame({"name": ["Far"]}, geometry=[study.rectangle(500, 0, 600, 40)], crs=study.crs)
    for regions, name, message in [
        (far, None, "No region"),
        (far, "nmae", 'Did you mean "name"'),
        (far.set_geometry(far.centroid), None, "no polygons"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            baseline.regions(regions, name)


def test_a_shut_out_fleet_catches_nothing_inside_even_in_cut_cells(reserve):
    zones = reserve.zones(near_km=10, when=2020)
    assert pick(zones, "area", "", "zone") == pytest.approx(
        {"inside": 1000, "near": 400, "outside": 1000}, rel=5e-3
    )
    # The closure halves the third column. Trawlers' whole catch there, 400 km² x 0.45, is in the open half.
    trawlers = pick(zones, "fleet_catch", "Trawlers", "zone")
    assert trawlers == pytest.approx({"inside": 0, "near": 180 + 120, "outside": 120 + 300 + 360}, rel=5e-3)
    assert pick(zones, "fleet_catch", "Netters", "zone")["inside"] == pytest.approx(80 + 160 + 120, rel=1e-5)


def test_a_closure_drawn_as_whole_cells_puts_no_catch_inside_another(study):
    header = study.header(years=1, reserve=True)
    mostly = header.closures.assign(name="From a layer", geometry=[study.rectangle(20, 0, 30, 40)])
    closures = pd.concat([mostly, header.closures], ignore_index=True)
    with ResultWriter(None, replace(header, closures=closures)) as writer:
        writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), study.layers(0, reserve=True))
        zones = writer.finish().zones()
    assert pick(zones[zones["closure"] == "Cape"], "fleet_catch", "Trawlers", "zone")["inside"] == 0


def test_displaced_effort_is_what_the_baseline_spent_inside(baseline, reserve):
    change = pg.compare(baseline, reserve)
    displaced = change.table("displaced_effort").groupby("fleet")["displaced"].mean().to_dict()
    assert displaced == pytest.approx({"Trawlers": 100 * 25 / 60, "Netters": 0}, rel=1e-5, abs=1e-9)
    assert pick(change.table("zones"), "biomass", "Cod", "zone", "percent")["inside"] == pytest.approx(
        100 / 3, rel=1e-5
    )
