from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Effect
from pypath_geo.engine.stability import stable_steps
from tests.builders import ALGAE, history, small_model


def test_plankton_alone_do_not_force_short_steps():
    assert stable_steps(small_model()) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"vulnerability": np.where(np.arange(6)[:, None] == ALGAE, 1000.0, np.full((6, 6), 2.0))},
        {"free_nutrients": 0.1, "effects": (Effect("production", np.full(60, 10.0), ALGAE),)},
    ],
    ids=["top-down grazing", "scarce nutrients"],
)
def test_stiff_plankton_settle_as_they_do_with_very_short_steps(change):
    model = replace(small_model(effort=2), **change)
    assert history(model)[12:] == pytest.approx(history(replace(model, steps_per_month=200))[12:], rel=0.02)
