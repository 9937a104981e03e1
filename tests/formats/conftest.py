import shutil
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent


@pytest.fixture
def rpath_folder(tmp_path):
    return Path(shutil.copytree(HERE.parents[1] / "sample_data" / "foodweb", tmp_path / "Östersjön 2020"))


@pytest.fixture
def exports_folder(tmp_path):
    return Path(shutil.copytree(HERE / "pond", tmp_path / "pond"))


@pytest.fixture
def ecobase_file(tmp_path):
    return Path(shutil.copy(HERE / "pond.xml", tmp_path))


@pytest.fixture
def edit():
    def replace(path, old, new):
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    return replace


@pytest.fixture
def assert_same_web():
    def check(first, second):
        first, second = first.balance(), second.balance()
        for name in [
            "groups",
            "diet",
            "fate",
            "fleets",
            "landings",
            "discards",
            "discard_mortality",
            "discard_fate",
            "prices",
        ]:
            pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), rtol=1e-12)
        assert first.stanzas == second.stanzas

    return check
