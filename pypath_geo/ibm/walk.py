"""Moving packets between cells, with the same expected outcome as the engine's step for biomass.

A packet follows the Markov chain of the crossing rates, but its end point is drawn directly.
Elimination (numerics.direct_solver) has already summed every path: it leaves a few long hops up the
elimination order, and a few back down. So fast movers cost little more than slow ones.

The packets that pass through one cell take their hops in turn, by golden-ratio steps from a random start.
Each packet's own draw is still uniform, but together they divide almost exactly as the rates say.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.atomics import CORES, job
from pypath_geo.numerics.compiling import compiled, kernel
from pypath_geo.numerics.direct_solver import factorise
from pypath_geo.numerics.elimination import Pattern
from pypath_geo.numerics.random import GOLDEN, bits
from pypath_geo.numerics.thread_pool import parallel_for

BATCH = 1024  # the most packets that hop together
PACKETS_PER_CELL = 32  # the most in one task, on average; only a task's own packets take turns
UNLIKELY = 1e-10  # hops with less chance than this are below the resolution of a draw
Cells: TypeAlias = NDArray[np.int32]
Draws: TypeAlias = NDArray[np.uint64]
_QUEUES = np.empty((CORES, 2, BATCH), np.int32)  # each thread's working space


class Hops(NamedTuple):
    """A Walker alias table for each state: x on the way up at cell x, then outside, then the ways down.

    An outcome is the next state, or ~x to stop in cell x.
    """

    first: NDArray[np.uint32]  # slot
    slots: NDArray[np.int32]  # [slot, (threshold, outcome below it, outcome above it)]


class Walk:
    """One kind of movement over one step of time."""

    def __init__(
        self, pattern: Pattern, crossing: Floats, years: float, leaving: Floats | float = 0.0
    ) -> None:
        """Per-capita rates (1/year) of crossing, in the order of `Edges`, and of leaving the map by cell."""
        step, is_open = factorise(pattern, crossing, leaving, years), bool(np.any(leaving))
        self._hops = Hops(*_tabulate(np.argsort(pattern.place), pattern.first, pattern.later, *step, is_open))

    def move(self, cells: Cells, key: np.uint64, steps: int = 1, spans: Ints | None = None) -> None:
        """Replace each packet's cell with the one where it ends these steps.

        `spans`, as [span, (start, stop)], chooses the packets that move. The default is all.
        A packet that leaves the map gets the cell after the last.
        """
        spans = np.array([[0, len(cells)]]) if spans is None else spans
        draws = np.empty((CORES, len(self._hops.first) - 1), np.uint64)
        _move(self._hops, cells, key, steps, spans, draws, _QUEUES)


@kernel
def _move(
    hops: Hops, cells: Cells, key: np.uint64, steps: int, spans: Ints, draws: Draws, queues: Cells
) -> None:
    """The packets are divided equally, into an even number of parts."""
    packets = 0
    for span in spans:
        packets += span[1] - span[0]
    parts = 2 * -(-packets // (2 * max(8 * BATCH, PACKETS_PER_CELL * draws.shape[1] // 2)))
    parallel_for(parts, job(_move_part, (packets, parts, hops, cells, key, steps, spans, draws, queues)))


@kernel
def _move_part(
    part: int,
    thread: int,
    packets: int,
    parts: int,
    hops: Hops,
    cells: Cells,
    key: np.uint64,
    steps: int,
    spans: Ints,
    draws: Draws,
    queues: Cells,
) -> None:
    next_draws = draws[thread]
    for step in range(steps):
        own_key = bits(bits(bits(key, spans[0, 0]), part), step)
        for state in range(len(next_draws)):
            next_draws[state] = bits(own_key, state)
        first, end = packets * part // parts, packets * (part + 1) // parts
        for span in spans:
            own = cells[span[0] : span[1]][max(first, 0) : max(end, 0)]
            for start in range(0, len(own), BATCH):
                _hop(hops, own[start : start + BATCH], next_draws, queues[thread])
            first, end = first - (span[1] - span[0]), end - (span[1] - span[0])


@kernel
def _hop(hops: Hops, own: Cells, next_draws: Draws, queue: Cells) -> None:
    """Hop the packets still under way, round by round, in short loops where no branch depends on chance.

    No path returns to a state, so a packet's turn there cannot depend on that state's random start.
    """
    packets, states = queue[0], queue[1]
    under_way = np.uint64(len(own))
    for turn in range(under_way):
        packets[turn], states[turn] = turn, own[turn]
    while under_way:
        for turn in range(under_way):
            state = np.uint32(states[turn])
            draw, first = next_draws[state], hops.first[state]
            next_draws[state] = draw + np.uint64(GOLDEN)
            # The whole part picks the slot, and the fraction the side of its threshold.
            scaled = (draw >> np.uint64(32)) * np.uint64(hops.first[state + np.uint32(1)] - first)
            slot = first + (scaled >> np.uint64(32))
            over = np.int64(scaled >> np.uint64(1) & np.uint64(2**31 - 1)) >= hops.slots[slot, 0]
            states[turn] = hops.slots[slot, np.uint64(1) + np.uint64(over)]
        still = np.uint64(0)
        for turn in range(under_way):
            packet, outcome = np.uint32(packets[turn]), states[turn]
            own[packet], packets[still], states[still] = ~outcome, packet, outcome
            still += np.uint64(outcome >= 0)
        under_way = still


@compiled
def _tabulate(
    cell_in: Ints,
    first: Ints,
    later: NDArray[np.uint32],
    onward: Floats,
    back: Floats,
    kept: Floats,
    is_open: bool,
) -> tuple[NDArray[np.uint32], NDArray[np.int32]]:
    cells = len(cell_in)
    # For each place: the weight of stopping there (1) or below, and a linked list of the hops down.
    sink, head = np.ones(cells), np.full(cells, -1)
    following, lower = np.empty(len(later), np.int64), np.empty(len(later), np.int64)
    place = np.empty(cells, np.int64)
    for k in range(cells):
        place[cell_in[k]] = k
        for p in range(first[k], first[k + 1]):
            if back[p] * sink[k] > UNLIKELY:
                sink[later[p]] += back[p] * sink[k]
                following[p], head[later[p]], lower[p] = head[later[p]], p, k

    down = cells + 1
    start, slots = np.zeros(down + cells + 1, np.uint32), np.empty((3 * len(later) + 3 * down, 3), np.int32)
    weights, work = np.empty(cells + 2), np.empty(cells + 2, np.int64)
    for state in range(down + cells):
        table = slots[start[state] :]
        if state == cells:
            table[0], start[down] = ~cells, start[state] + 1
            continue
        k = place[state % down]
        weights[0], table[0, 1], count = kept[k], ~cell_in[k], 1
        p = head[k]
        while p >= 0:
            below = lower[p]
            weights[count] = back[p] * sink[below] * kept[k]
            table[count, 1] = down + cell_in[below] if head[below] >= 0 else ~cell_in[below]
            p, count = following[p], count + 1
        for p in range(first[k], first[k + 1] if state < cells else 0):
            if onward[p] > UNLIKELY * kept[k]:
                weights[count], table[count, 1], count = onward[p], cell_in[later[p]], count + 1
        lost = 1 - weights[:count].sum() if is_open and state < cells else 0.0
        if lost > UNLIKELY:
            weights[count], table[count, 1], count = lost, ~cells, count + 1
        _alias(weights[:count], table, work)
        start[state + 1] = start[state] + count
    return start, slots[: start[-1]]


@kernel
def _alias(weights: Floats, table: NDArray[np.int32], work: Ints) -> None:
    """Vose's method: top up each light outcome's slot from a heavy one."""
    count, summed = len(weights), 0.0
    for weight in weights:
        summed += weight
    light, heavy = 0, count  # two stacks, from the ends of `work`
    for slot in range(count):
        weights[slot] *= count / summed
        table[slot, 0], table[slot, 2] = 0, table[slot, 1]
        if weights[slot] < 1:
            work[light], light = slot, light + 1
        else:
            heavy -= 1
            work[heavy] = slot
    while light > 0 and heavy < count:
        slot, donor = work[light - 1], work[heavy]
        table[slot, 0], table[slot, 2] = int(max(weights[slot], 0.0) * (2**31 - 1)), table[donor, 1]
        weights[donor] -= 1 - weights[slot]
        if weights[donor] < 1:
            work[light - 1], heavy = donor, heavy + 1
        else:
            light -= 1
