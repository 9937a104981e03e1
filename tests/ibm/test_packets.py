import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pypath_geo.ibm.packets import Packets
from pypath_geo.numerics.random import stream, systematic_cells


def totals(packets):
    amounts = packets["number"], packets["number"] * packets["weight"]
    return np.array([np.bincount(packets["cell"], amount, 20) for amount in amounts])


@settings(deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 300))
def test_merging_and_splitting_conserve_numbers_and_biomass_in_every_cell(seed, size):
    random = np.random.default_rng(seed)
    packets = Packets(random.integers(0, 20, size), random.lognormal(0, 5, size), weight=random.random(size))
    for changed in (packets.merged(packets["cell"]), packets.split(random.integers(1, 5, size))):
        assert totals(changed) == pytest.approx(totals(packets), rel=1e-12)


@settings(deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 1000))
def test_systematic_placing_is_within_one_packet_of_each_share(seed, count):
    amounts = np.random.default_rng(seed).lognormal(0, 3, 30) * (np.arange(30) % 4 > 0)
    placed = np.bincount(systematic_cells(amounts, count, stream(seed)), minlength=30)
    assert placed.sum() == count
    assert abs(placed - count * amounts / amounts.sum()).max() < 1
