from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant, Currents
from pypath_geo.engine.step_error import step_error
from tests.builders import HERRING, flat_space, small_model, with_groups


def test_a_plain_web_hardly_feels_the_step_and_feels_a_shorter_one_less():
    model = small_model(effort=2, space=flat_space("squares", 4)[0])
    coarse, fine = step_error(model, 1), step_error(model, 4)
    assert coarse.trial == "on one cell"
    assert 0 < 4 * fine.change < coarse.change < 0.01


def test_a_current_is_tried_on_the_map():
    space, _ = flat_space("squares", 8)
    currents = Currents(Constant(np.full(64, 600.0)), Constant(np.zeros(64)))
    model = with_groups(small_model(space=replace(space, currents=currents)), [HERRING], advected=True)
    assert step_error(model, 1).trial == "of the first year"


@pytest.mark.parametrize("match_ewe", [False, True])
def test_ewes_own_ecosim_step_is_left_alone(match_ewe):
    assert (step_error(small_model(effort=2, match_ewe=match_ewe), 1) is None) == match_ewe
