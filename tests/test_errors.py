import re
import sys
import tomllib
from pathlib import Path

import pytest

from pypath_geo import InputError, InputWarning
from pypath_geo.errors import import_extra, suggestion, warn
from pypath_geo.scenario.files.problems import noting_warnings


def test_a_warning_is_put_down_to_the_users_own_file():
    with pytest.warns(InputWarning) as caught, noting_warnings([]):
        warn("Passed on when the block ends.")
    assert [found.filename for found in caught] == [__file__]


def test_among_many_names_those_that_hold_the_word_are_offered():
    known = [*(f"Group {number}" for number in range(50)), "Pacific cod", "Arctic cod"]
    assert suggestion("Cod", known) == 'Did you mean "Pacific cod" or "Arctic cod"?'


@pytest.mark.parametrize(
    "module", ["SALib.sample.sobol", "bayes_opt", "cma", "distributed", "imageio_ffmpeg"]
)
def test_a_missing_extra_is_asked_for_by_the_name_that_pip_knows(module, monkeypatch):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    extras = project["project"]["optional-dependencies"]
    known = [re.split("[>=]", line)[0] for line in extras["studies"] + extras["video"]]
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError) as refused:
        import_extra(module)
    assert str(refused.value).partition("pip install ")[2].lower() in known
