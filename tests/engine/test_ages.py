from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from pypath_geo.engine.stanzas.ages import Recruitment
from tests.builders import small_model


@pytest.mark.parametrize(("leader", "middle", "last"), list(permutations(range(3))))
def test_a_chain_of_followers_copies_its_leaders_recruitment_in_any_order(leader, middle, last):
    (ages,) = small_model(1, stanzas=True).age_structures
    stocks = {
        leader: replace(ages, hatchery=np.full(12, 3.0)),
        middle: replace(ages, recruits_follow=leader),
        last: replace(ages, recruits_follow=middle),
    }
    assert Recruitment([stocks[number] for number in range(3)], {}).relative(0).tolist() == [3, 3, 3]
