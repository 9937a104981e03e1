import re
from dataclasses import replace
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.display.report import map_data
from pypath_geo.results.writer import ResultWriter


@pytest.fixture
def show(browser):
    """Open a page, and afterwards check that it raised no error or alert and asked for nothing else."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        if page.locator("#maps").count():
            page.wait_for_selector("#shown h3:not(:empty)")
        return page

    yield open_page
    page.close()
    assert trouble == []


def hover(page, across, down):
    """The cell under a point of the first map, and the number shown for each panel."""
    canvas = page.locator("#shown .baseline canvas")
    box = canvas.bounding_box()
    canvas.scroll_into_view_if_needed()
    page.evaluate("new Promise(requestAnimationFrame)")
    canvas.hover(position={"x": across * box["width"], "y": down * box["height"]})
    texts = page.locator("#tip b").all_inner_texts()[1:]
    numbers = [float(re.sub("[,%]", "", text.split()[0]).replace("−", "-")) for text in texts]
    return int(page.inner_text("#tip span").removeprefix("Cell ")), numbers


def picture(page, panel):
    return page.evaluate(f"document.querySelector('#shown .{panel} canvas').toDataURL()")


def choose(page, control, label):
    page.evaluate("document.querySelector('#shown h3').textContent = ''")
    page.select_option(control, label=label)
    page.wait_for_selector("#shown h3:not(:empty)")


def noisy(study, path, seed, name):
    """Values over many orders of magnitude, unrelated from frame to frame."""
    random = np.random.default_rng(seed)
    with ResultWriter(path, study.header(name, years=6)) as writer:
        for year in range(2020, 2026):
            values = random.lognormal(0, 0.5, (3, len(study.x))) * [[1e5], [1], [1e-7]]
            writer.add_frame(date(year, 1, 1), date(year + 1, 1, 1), {"biomass": (study.groups, values)})
        return writer.finish()


def test_the_report_opens_with_the_findings(cli, show, study, baseline, reserve, tmp_path):
    gpd.GeoDataFrame({"name": ["Westland"]}, geometry=[study.rectangle(0, 0, 10, 40)], crs=study.crs).to_file(
        tmp_path / "r.gpkg"
    )
    assert (
        cli(
            "report", baseline.path, reserve.path, "-o", tmp_path / "r.html", "--regions", tmp_path / "r.gpkg"
        ).code
        == 0
    )
    page = show(tmp_path / "r.html")
    findings = page.inner_text(".findings")
    assert "“Cape” is closed to Trawlers all year, from 2020" in findings
    assert "rises for Cod (+7.1%)" in findings  # 600 t on 8,400
    assert "rises for Trawlers (+29%)" in findings  # from a mean biomass of 3.5 to one of 4.5
    assert "42% for Trawlers" in findings  # 25 km of 60
    assert page.inner_text(".changes tbody tr").split() == ["Cod", "25,200", "27,000", "+7.1%"]
    by_region = page.locator("section", has_text="Westland").locator("tr", has_text="Cod")
    assert by_region.inner_text().split() == ["Cod", "1,800", "+50%", "25,200", "+5.0%"]
    assert "A made-up warning." in page.inner_text("ul.warnings")
    page.pdf()
    assert page.text_content("#printed h3") == "Fleet catch: All fleets, 2022"
    choose(page, "#variable", "Fleet catch")
    assert hover(page, 0.89, 0.27) == (23, [5.4, 6.3, 16.7])  # 1.8 + 3.6, and half as much again for trawlers
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_controls_change_the_map_and_hovering_gives_the_stored_values(show, study, tmp_path):
    results = [noisy(study, tmp_path / f"{name}.gpkg", seed, name) for seed, name in enumerate("ABC")]
    page = show(pg.report(results, tmp_path / "r.html"))
    stored = [gpd.read_file(result.path, layer="biomass") for result in results]
    seen = set()
    for group, scenario, frame in (
        ("Cod", 1, 5),
        ("Cod", 1, 2),
        ("Herring", 1, 2),
        ("Herring", 2, 2),
        ("Plankton", 2, 0),
    ):
        choose(page, "#column", group)
        choose(page, "#scenario", "ABC"[scenario])
        page.fill("#frame", str(frame))
        seen.add(picture(page, "other"))
        for across, down, expected_cell in (0.11, 0.73, 0), (0.89, 0.27, 23):  # south-west and north-east
            cell, numbers = hover(page, across, down)
            base, other = (stored[which][group][24 * frame + cell] for which in (0, scenario))
            assert cell == expected_cell
            assert numbers[:2] == [float(f"{value:.3g}") for value in (base, other)]
            assert numbers[2] == pytest.approx(100 * (other / base - 1), rel=0.005, abs=0.05)
    assert len(seen) == 5
    page.click("#zoom-in")
    assert picture(page, "other") not in seen
    page.click("#play")
    page.wait_for_selector("#date:text('2022')")


@pytest.mark.filterwarnings("ignore:.*collides")
def test_names_stay_text(show, awkward, tmp_path):
    results = [awkward.write(name=awkward.groups[0]), awkward.write(name=awkward.fleets[0], reserve=True)]
    page = show(pg.report(results, tmp_path / "r.html"))
    assert page.locator("#column option").all_text_contents() == awkward.groups
    assert page.locator(".web g text").all_text_contents() == awkward.groups
    assert awkward.groups[0] in page.inner_text(".sentences")
    choose(page, "#variable", "Fishing effort")
    hover(page, 0.5, 0.4)
    assert awkward.fleets[0] in page.inner_text("#tip")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


@pytest.mark.parametrize("grid", [True, False])
def test_one_result_is_told_against_its_first_year(show, study, tmp_path, grid):
    page = show(pg.report(study.write(grid=grid, reserve=grid), tmp_path / "r.html"))
    assert "Cod (+200%)" in page.inner_text(".sentences")
    assert page.locator("#shown canvas").count() == grid


def test_a_result_without_a_food_web_has_a_report(show, study, tmp_path):
    header = replace(study.header(years=1), groups=pd.DataFrame(), diet=pd.DataFrame(), fleets=[])
    with ResultWriter(None, header) as writer:
        lengths = np.where(study.x < 30, np.nan, 7.0)[None]
        layers = {"length": (["Hares"], lengths), "numbers": (["Hares"], np.ones((1, 24)))}
        writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), layers)
        page = show(pg.report(writer.finish(), tmp_path / "r.html"))
    assert page.inner_text(".changes tbody tr").split() == ["Hares", "2,400", "2,400", "0%"]
    assert hover(page, 0.89, 0.27) == (23, [7])


def test_a_large_result_is_thinned_and_says_so(show, make_study, tmp_path, monkeypatch):
    result = noisy(make_study(side=1), None, 0, "Large")
    monkeypatch.setattr(map_data, "MOST_CELLS", 1000)
    monkeypatch.setattr(map_data, "MOST_BYTES", 18_000)
    page = show(pg.report(result, tmp_path / "r.html"))
    assert re.search("thinned to [234] of the 6 frames", page.inner_text("#maps"))
    assert "each square shows" in page.inner_text("#maps")
    choose(page, "#column", "Cod")
    cell, numbers = hover(page, 0.4, 0.4)
    assert numbers == [float(f"{result.map()['Cod'][cell]:.3g}")]


def test_a_long_table_names_the_steady_groups_in_a_line(show, make_study, tmp_path):
    study = make_study(groups=[f"Group {number}" for number in range(30)])
    page = show(pg.report([study.write(years=1), study.write(years=1, reserve=True)], tmp_path / "r.html"))
    listed = page.locator(".changes").first.locator("tbody th").all_inner_texts()
    steady = re.findall(r"Group \d+", page.inner_text("text=they change by less than 0.5%"))
    assert (listed[0], len(listed)) == ("Group 0", 16)
    assert sorted(listed + steady) == sorted(study.groups)
    assert page.locator(".chart").count() == 30 + 2 + 2  # only two groups are caught


def test_rival_designs_of_one_closure_are_each_judged_by_their_own_outline(show, study, tmp_path):
    results = [study.write(years=1)]
    for name, west, east in ("Small", 0, 10), ("Large", 0, 20), ("Everywhere", -9, 99), ("Astray", 500, 600):
        header = study.header(name, years=1, reserve=True)
        header.closures.geometry = [study.rectangle(west, -9, east, 50)]
        with ResultWriter(None, header) as writer:
            writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), study.layers(0, reserve=True))
            results.append(writer.finish())
    page = show(pg.report(results, tmp_path / "r.html"))
    inside = page.locator(".places tr", has_text="Area").locator("td:first-of-type")
    assert [text.strip() for text in inside.all_inner_texts()] == ["400", "800", "2,400"]


def test_closures_that_both_runs_have_give_way_to_the_new_one(show, study, tmp_path):
    results = []
    for names in ["Old"], ["Old", "Cape"]:
        header = study.header(names[-1], years=1, reserve=True)
        closures = pd.concat([header.closures.assign(name=name) for name in names], ignore_index=True)
        closures.loc[0, "geometry"] = study.rectangle(50, 0, 60, 10)
        layers = study.layers(0, reserve="Cape" in names)
        layers["fleet_catch"][1][1] = 0  # the netters stay in port
        with ResultWriter(None, replace(header, closures=closures)) as writer:
            writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), layers)
            results.append(writer.finish(["Not applied:\n- this\n- that"]))
    all_but_a_sliver = gpd.GeoDataFrame(geometry=[study.rectangle(0, 0, 59.999, 40)], crs=study.crs)
    page = show(pg.report(results, tmp_path / "r.html", regions=all_but_a_sliver))
    assert [table.is_visible() for table in page.locator(".places").all()] == [True, True, False]
    text = page.inner_text("main")
    assert text.index("In and around “Cape”") < text.index("In and around “Old”")
    assert text.count("“Old” is closed") == 1
    assert "Elsewhere" not in text
    assert re.search(r"Catch \(tonnes a year\)\s+Trawlers[^A-Z]+Value", text)
    assert "Not applied:\n- this\n- that" in text


def test_what_lies_within_the_noise_is_no_clear_change(show, study, tmp_path):
    base = np.full((3, 24), 100.0)
    other = np.array([np.where(study.x < 20, 160, 101), np.full(24, 102), np.full(24, 100)])
    results = [study.with_noise(base), study.with_noise(other, name="Reserve", reserve=True)]
    page = show(pg.report(results, tmp_path / "r.html"))
    findings = page.inner_text(".sentences")
    assert "rises for Cod (+21%)." in findings
    assert "no clear change for Herring" in findings
    assert "it shows no clear change (+1.0%, within the noise)" in findings  # near the reserve
    assert "no clear change" in page.locator(".changes tr", has_text="Herring").inner_text()
    cod = page.locator(".places tr", has_text="Cod").locator("small").all_inner_texts()
    assert cod == ["+48%", "+1.0%*", "+1.0%*"]
    assert hover(page, 0.11, 0.73) == (0, [100, 160, 60])
    page.locator("#shown .change canvas").hover()
    assert "no clear change" in page.inner_text("#tip")
    assert page.locator("#shown .greys span").all_inner_texts() == [
        "no clear change",
        "too little to compare",
    ]


def test_unknown_noise_is_said_before_the_findings(show, study, baseline, tmp_path):
    with pytest.warns(pg.InputWarning, match="noise is unknown"):
        path = pg.report([baseline, study.write(reserve=True, run={"packets": "9"})], tmp_path / "r.html")
    page = show(path)
    assert "any change below may be chance" in page.inner_text(".findings .caution")
    assert "chance included" in page.inner_text("#shown .change figcaption")
