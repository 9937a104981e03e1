"""The manual's examples run, its links lead somewhere, and it describes every public name."""

import inspect
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.main import get_command

import pypath_geo as pg
from pypath_geo import compat
from pypath_geo.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
EXAMPLES = {name: re.findall(r"^```python\n(.*?)^```", text, re.M | re.S) for name, text in TEXTS.items()}
CODE = ["\n".join(re.findall(r"```.*?```|`[^`]+`", text, re.S)) for text in TEXTS.values()]
SHARED = {"--overwrite", "--progress"}  # options that are described once, for all commands


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    from pypath_geo.demo import run_demo

    folder = tmp_path_factory.mktemp("demo")
    run_demo(folder, False, lambda fraction, message: None)
    return folder


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize("name", [name for name, examples in EXAMPLES.items() if examples])
@pytest.mark.slow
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


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if name != "README.md" and f"docs/{name}" not in TEXTS["README.md"]] == []


def described(*names):
    """Whether one page has all these names in code: between backticks, or in an example."""
    patterns = [rf"(?<![\w-]){re.escape(name)}(?![\w-])" for name in names]
    return any(all(re.search(pattern, code, re.I) for pattern in patterns) for code in CODE)


def members(kind):
    """What a class offers, with the attributes that its methods set."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("pypath_geo")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    names.update(*(re.findall(r"\bself\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(base)) for base in own))
    return {name for name in names if not name.startswith("_")}


def reachable(things):
    """Each public name under these functions and classes, and under the classes that they return."""
    things, names = list(things), set()
    for thing in things:
        if inspect.isclass(thing):
            names |= {f"{thing.__name__}.{name}" for name in members(thing)}
            things += filter(callable, (getattr(thing, name, None) for name in members(thing)))
            continue
        signature = inspect.signature(thing)
        names |= {
            f"{thing.__qualname__}.{name}"
            for name, parameter in signature.parameters.items()
            if parameter.default is not parameter.empty
        }
        returned = signature.return_annotation
        if getattr(returned, "__module__", "").startswith("pypath_geo") and returned not in things:
            things.append(returned)
    return names


def test_every_public_member_and_keyword_is_described():
    names = reachable(getattr(package, name) for package in (pg, compat) for name in package.__all__)
    assert {"Scenario.variant", "Size.cells", "Grid.borders", "run.threads"} <= names
    names |= {*pg.__all__, *compat.__all__}
    assert sorted(name for name in names if not described(*name.split(".")[-2:])) == []


def commands(group, words="pypath-geo"):
    yield words, group
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, f"{words} {name}")


def test_every_command_and_option_is_described():
    found = dict(commands(get_command(app)))
    assert "pypath-geo ecobase get" in found
    assert [words for words in found if not described(words)] == []
    options = [(words, one.opts) for words in found for one in found[words].params if one.opts[0][0] == "-"]
    missing = [
        f"{words} {spellings[0]}"
        for words, spellings in options
        if not any(described(one) if one in SHARED else described(words, one) for one in spellings)
    ]
    assert missing == []
