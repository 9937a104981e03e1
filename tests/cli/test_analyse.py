import io
import json
import re
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

SAMPLE = Path(__file__).parents[2] / "sample_data" / "foodweb"
NAME = "<b>$\\x$ 鱈"


@pytest.fixture
def changed(tmp_path):
    def copy(old, new):
        (tmp_path / "web").mkdir()
        for file in SAMPLE.glob("*.csv"):
            text = file.read_text(encoding="utf-8").replace(old, new)
            (tmp_path / "web" / file.name).write_text(text, encoding="utf-8")
        return tmp_path / "web"

    return copy


def figures_of(page):
    """The words in each figure."""
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [{text.strip() for text in ElementTree.fromstring(b64decode(svg)).itertext()} for svg in images]


def test_findings_and_indices_are_printed(cli):
    printed = cli("analyse", SAMPLE, "--exclude", "Seabirds").out
    assert "Seals: Its Q/B" in printed and "Seabirds" not in printed
    assert re.search(r"Primary production +1200 ", printed)


def test_one_table_is_printed_as_csv(cli):
    spectrum = pd.read_csv(io.StringIO(cli("analyse", SAMPLE, "--csv", "spectrum").out))
    assert list(spectrum.iloc[0]) == [1, 10, 1200, 0]
    assert 'Did you mean "spine"' in cli("analyse", SAMPLE, "--csv", "spin").err


def test_a_folder_gets_the_page_tables_and_figures_with_names_as_text(cli, changed, tmp_path):
    ran = cli("analyse", changed("Herring", NAME), "-o", tmp_path / "out", "--progress", "json")
    events = [json.loads(line) for line in ran.out.splitlines()]
    assert [event["event"] for event in events] == ["progress", "done"]
    page = Path(events[-1]["output"]).read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>$" not in page and not re.search(r'(src|href)="(?!data:)', page)
    assert len(figures_of(page)) == len(list((tmp_path / "out").glob("*.svg"))) == 6
    assert NAME in figures_of(page)[3]
    assert pd.read_csv(tmp_path / "out" / "groups.csv", index_col=0)["biomass"][NAME] == 5


def test_a_web_that_cannot_be_solved_gets_a_page_that_says_why(cli, changed, tmp_path):
    model = changed("Sprat,0,4,", "Sprat,0,,")
    assert cli("analyse", model, "-o", tmp_path / "a.html").code == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Sprat lacks biomass" in page and "Lindeman" not in page
    assert "already exists" in cli("analyse", model, "-o", tmp_path / "a.html").err
