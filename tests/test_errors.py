import pytest

from pypath_geo import InputWarning
from pypath_geo.errors import suggestion, warn
from pypath_geo.scenario.files.problems import noting_warnings


def test_a_warning_is_put_down_to_the_users_own_file():
    with pytest.warns(InputWarning) as caught, noting_warnings([]):
        warn("Passed on when the block ends.")
    assert [found.filename for found in caught] == [__file__]


def test_among_many_names_those_that_hold_the_word_are_offered():
    known = [*(f"Group {number}" for number in range(50)), "Pacific cod", "Arctic cod"]
    assert suggestion("Cod", known) == 'Did you mean "Pacific cod" or "Arctic cod"?'
