"""The engine behind the What if panel, without QGIS."""

import json
import subprocess
import sys

import pytest
from shapely import Polygon

import pypath_geo as pg
from pypath_geo.studies.what_if import ranges
from pypath_geo.studies.what_if.server import Server


@pytest.fixture
def proposal(strip):
    shape = strip((0, 40))
    return {
        "name": "West",
        "first_year": 2001,
        "shapes": shape.to_wkt()["geometry"].tolist(),
        "crs": "EPSG:3035",
    }


@pytest.fixture
def serve(folder):
    """Gives the events, apart from progress, that some requests lead to."""

    def answer(*requests, source="spatial.toml", on_progress=lambda server, event: None):
        events = []

        def hear(event):
            json.dumps(event, allow_nan=False)
            on_progress(server, event) if event["event"] == "progress" else events.append(event)

        server = Server(folder / source, hear)
        server.start()
        for number, request in enumerate(requests, 1):
            server.take({"do": "try", "id": number, **request})
            while server.work(wait=False):
                pass
        return events[1:]

    return answer


def rows(answer, variable):
    section = next(each for each in answer["sections"] if each["variable"] == variable)
    return {row["name"]: row for row in section["rows"]}


def test_a_newer_request_drops_the_run_under_way(serve, proposal):
    def interrupt(server, event):
        if event["id"] == 1 and event["message"] == "Starting" and server._newest_try == 1:
            server.take({"do": "try", "id": 2, "proposal": proposal | {"first_year": 2002}})

    (answer,) = serve({"proposal": proposal}, on_progress=interrupt)
    assert answer["id"] == 2
    assert answer["course"]["other"][:2] == answer["course"]["baseline"][:2]


@pytest.mark.filterwarnings("ignore:The mixing length")
def test_error_bars_are_the_extremes_of_an_ensemble_of_the_same_draws(serve, proposal, monkeypatch):
    monkeypatch.setattr(ranges, "DRAWS", 4)
    *_, last = serve({"proposal": proposal, "ranges": True})
    closure = {"path": "west.gpkg", "first_year": 2001}
    members = pg.ensemble("spatial.toml", closures=[closure], draws={"count": 4, "spread": 0.1}, workers=1)
    outcomes = members.table("member_outcomes").query("variable == 'biomass' and name == 'Cod'")
    assert last["finished"]
    assert last["spans"]["biomass"]["Cod"] == pytest.approx(outcomes["percent"].agg(["min", "max"]), rel=1e-4)


def test_a_polygon_that_crosses_itself_closes_both_its_halves(serve, proposal, strip):
    west, south, east, north = strip((0, 40)).total_bounds
    bow = Polygon([(west, south), (east, north), (east, south), (west, north)])
    (answer,) = serve({"proposal": proposal | {"shapes": [bow.wkt]}})
    assert answer["area_km2"] == pytest.approx(200, rel=1e-3)


def test_effort_is_scaled_from_the_first_year_on_whatever_the_baseline_does(serve, folder):
    text = 'extends = "spatial.toml"\n[fleets.Nets]\neffort = { 2003 = 3 }\neffort_multiplier = { 2001 = 2 }'
    (folder / "busy.toml").write_text(text, encoding="utf-8")
    halved = {"name": "Half", "first_year": 2002, "effort": {"Nets": 0.5}}
    (done,) = serve({"do": "save", "proposal": halved, "output": "half.toml"}, source="busy.toml")
    assert pg.open_result(done["output"]).means("effort")["Nets"].tolist() == pytest.approx([1, 2, 1, 3])


def test_saving_replaces_neither_the_baseline_nor_a_strangers_file(serve, folder, proposal):
    (folder / "new-result.gpkg").write_text("mine")
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    saves = [{"do": "save", "proposal": proposal, "output": name} for name in ("spatial.toml", "new.toml")]
    first, second = serve(*saves)
    assert "is one of the inputs" in first["message"]
    assert "already exists" in second["message"]
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


def test_a_refused_proposal_leaves_the_engine_working(serve, proposal):
    error, answer = serve({"proposal": proposal | {"fleets": ["Dredge"]}}, {"proposal": proposal})
    assert (error["event"], "Dredge" in error["message"]) == ("error", True)
    assert rows(answer, "biomass")["Cod"]["percent"] > 0


def test_the_process_ends_with_its_input_even_if_it_starts_deaf_to_interrupts(folder):
    """As does every child of a program that a script has put in the background."""
    deaf = "from signal import *; signal(SIGINT, SIG_IGN); import pypath_geo.cli.main as cli; cli.main()"
    command = [sys.executable, "-c", deaf, "what-if", "spatial.toml"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as engine:
        ready = next(event for event in map(json.loads, engine.stdout) if event["event"] == "ready")
        engine.stdin.close()
        try:
            engine.wait(60)
        finally:
            engine.kill()
    assert ready["years"] == [2000, 2001, 2002, 2003]
