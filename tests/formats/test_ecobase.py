import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from pytest import approx

import pypath_geo as pg
from pypath_geo.formats.ecobase import service as ecobase_service

LIST = """<?xml version="1.0" encoding="ISO-8859-1"?><EcoBaseModels>
<model_descr><model><model_number>7</model_number><model_name>Étang</model_name><country>France</country>
<dissemination_allow>true</dissemination_allow></model></model_descr>
<model_descr><model><model_number>8</model_number><model_name>Étang privé</model_name>
<country>France</country>
<dissemination_allow>false</dissemination_allow></model></model_descr>
<model_descr><model><model_number>9</model_number><model_name>Bay</model_name><country>France</country>
</model></model_descr></EcoBaseModels>"""


@pytest.fixture
def service(ecobase_file, monkeypatch):
    """A stand-in for EcoBase on this machine."""
    model = ecobase_file.read_bytes()
    pages = {
        "soap-client_3.php": LIST.encode("latin-1"),
        "parked/soap-client_3.php": b"<html>This site has moved</html>",
        "7": model,
        "8": b"<EcoBaseModel/>",
        "9": model[:900],
    }

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            page = self.path.removeprefix("/").removeprefix("soap-client.php?no_model=")
            self.send_response(200 if page in (*pages, "10") else 503)
            self.end_headers()
            with suppress(OSError):
                self.wfile.write(pages.get(page, b""))
                for _ in range(40 if page == "10" else 0):
                    self.wfile.write(b" ")
                    time.sleep(0.05)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("PYPATH_GEO_ECOBASE_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.mark.filterwarnings("error")
def test_the_xml_gives_the_same_web_as_ewes_tables(ecobase_file, exports_folder, assert_same_web):
    web = pg.read_model(ecobase_file)
    assert (web.name, web.first_year) == ("Étang", 1990)
    assert_same_web(web, pg.read_model(exports_folder))


def test_stanzas_are_read(ecobase_file, edit):
    stages = "".join(
        f"<lifestage><group_seq>{group}</group_seq><z>{z}</z><start_age>{age}</start_age></lifestage>"
        for group, z, age in [(2, 4, 0), (1, 1, 6)]
    )
    stanza = (
        f"<stanza_name>Pike</stanza_name><leading_b>2</leading_b><lifestage_descr>{stages}</lifestage_descr>"
    )
    edit(ecobase_file, "<stanza_descr/>", f"<stanza_descr><stanza>{stanza}</stanza></stanza_descr>")
    edit(ecobase_file, "<vbk>-1", "<vbk>0.4")
    web = pg.read_model(ecobase_file)
    pike = "Pike & perch"
    assert web.stanzas == (pg.StanzaSet("Pike", ("Fleas", pike), (0, 6), 0.4, pike, pike),)
    assert web.groups["pb"]["Fleas"] == approx(4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<EcoBaseModel>", '<!DOCTYPE x [<!ENTITY a "aa">]><EcoBaseModel>', "declares XML entities"),
        ("</EcoBaseModel>", "", "cut short"),
        ("<prey_seq>3", "<prey_seq>30", "names group 30"),
        ("total landings", "bycatch", 'unknown catch_type "bycatch"'),
    ],
)
def test_a_bad_file_gives_one_clear_message(ecobase_file, edit, old, new, message):
    edit(ecobase_file, old, new)
    with pytest.raises(pg.InputError, match=message):
        pg.read_model(ecobase_file)


def test_search_lists_public_models_that_match_every_word(cli, service):
    assert cli("ecobase", "search", "etang", "FRANCE").out == "    7  Étang  (France)\n"
    assert cli("ecobase", "search", "france", "--csv").out.splitlines()[1:] == [
        "7,Étang,,France,,",
        "9,Bay,,France,,",
    ]
    assert "No public model" in cli("ecobase", "search", "atlantis").err


def test_get_saves_the_model_once(cli, service, ecobase_file, monkeypatch):
    monkeypatch.chdir(ecobase_file.parent)
    assert cli("ecobase", "get", 7).code == 0
    assert ecobase_file.with_name("ecobase-7.xml").read_bytes() == ecobase_file.read_bytes()
    assert "already exists" in cli("ecobase", "get", 7).err


@pytest.mark.parametrize(
    ("number", "message"),
    [(8, "may not be public"), (9, "cut short"), (10, "did not answer in 0.5 s"), (11, "503")],
)
def test_a_failed_download_leaves_no_file(cli, service, tmp_path, number, message):
    ran = cli("ecobase", "get", number, "-o", tmp_path / "got.xml", "--timeout", 0.5)
    assert ran.code == 2 and message in ran.err and not (tmp_path / "got.xml").exists()


def test_an_endless_answer_is_cut_off(cli, service, monkeypatch):
    monkeypatch.setattr(ecobase_service, "LARGEST_ANSWER", 100)
    assert "the answer is over" in cli("ecobase", "search", "bay").err


def test_a_refused_request_leaves_no_connection_open(service, tmp_path):
    with pytest.raises(pg.InputError, match="503") as refusal:
        ecobase_service.download(11, tmp_path / "got.xml", overwrite=False, timeout=5)
    assert refusal.value.__cause__.fp.closed


@pytest.mark.parametrize("paths", [("", "/gone"), ("/gone", ""), ("/parked", "")])
def test_either_address_will_do(cli, service, monkeypatch, tmp_path, paths):
    assert ecobase_service.ADDRESSES[0] == "https://ecobase.ecopath.org/php/webser"
    local = f"http://127.0.0.1:{service.server_port}"
    monkeypatch.setattr(ecobase_service, "ADDRESSES", tuple(local + path for path in paths))
    monkeypatch.delenv("PYPATH_GEO_ECOBASE_URL")
    assert "Bay" in cli("ecobase", "search", "bay").out
    assert len(service.asked) == 1 + bool(paths[0])
    assert cli("ecobase", "get", 7, "-o", tmp_path / "got.xml").code == 0
    assert cli("ecobase", "get", 11, "-o", tmp_path / "not.xml").err.count(local) == 2
