"""The manual's examples run, its links lead somewhere, and it describes every public name."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pypath_geo as pg
from pypath_geo.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
EXAMPLES = {name: re.findall(r"^```python\n(.*?)^```", text, re.M | re.S) for name, text in TEXTS.items()}


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    from pypath_geo.demo import run_demo

    folder = tmp_path_factory.mktemp("demo")
    run_demo(folder, False, lambda fraction, message: None)
    return folder


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize("name", [name for name, examples in EXAMPLES.items() if examples])
def test_a_pages_examples_run_in_the_demos_folder(name, demo_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_folder, tmp_path / "demo"))
    names = {"__name__": "__main__"}
    for example in EXAMPLES[name]:
        exec(compile(example, name, "exec"), names)
    plt.close("all")


@pytest.mark.parametrize("name", PAGES)
def test_links_and_pictures_lead_to_files(name):
    targets = re.findall(r'(?:\]\(|src=")(?!https?:|#)([^)"#]+)', TEXTS[name])
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_every_page_command_and_public_name_is_described():
    manual = "\n".join(TEXTS.values())
    assert [name for name in PAGES if name != "README.md" and f"docs/{name}" not in TEXTS["README.md"]] == []
    assert [command for command in COMMANDS if f"pypath-geo {command}" not in manual] == []
    assert [name for name in pg.__all__ if not re.search(rf"(pg\.|`){name}\b", manual)] == []
