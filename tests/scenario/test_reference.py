import re
import runpy
import shutil
from pathlib import Path

import pytest

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.scenario.keys.messages import tables_in
from pypath_geo.scenario.keys.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"


def test_the_reference_is_current():
    page = runpy.run_path(str(DOCS / "make_scenario_reference.py"))["page"]()
    assert (DOCS / "scenario.md").read_text(encoding="utf-8") == page, "Run docs/make_scenario_reference.py"


def undescribed(table):
    for key, field in table.model_fields.items():
        inner = tables_in(field.annotation)
        if not (field.description or inner):
            yield key
        for other in inner:
            yield from undescribed(other)


def test_every_key_is_described():
    assert not list(undescribed(Settings))


@pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
@pytest.mark.parametrize("page", ["scenario.md", "tutorial.md"])
def test_the_pages_scenarios_are_sound_in_the_sample_study(page, tmp_path):
    folder = shutil.copytree(sample_folder(), tmp_path / "sample")
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        (folder / "example.toml").write_text(example, encoding="utf-8")
        assert pg.Scenario.from_file(folder / "example.toml").check().cells > 1000
