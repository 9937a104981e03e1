"""Sharing a kernel's tasks among threads.

The calling thread posts the tasks on a board and starts on them. Helpers claim what they can, and nobody
waits for a helper that has not begun, so a busy core costs little. numba's own parallel loops wait for
every thread, which beside another program makes two threads slower than one.
"""

import atexit
from functools import partial
from threading import Lock, Thread
from typing import Any, cast

from pypath_geo.engine import board
from pypath_geo.engine.board import CORES, ROW, call, exchange, fetch_add, peek
from pypath_geo.engine.compiling import compiled, kernel

# The board's first row changes with every task, and its second with every posting.
UNCLAIMED, UNFINISHED, FAILED = range(3)
IN_USE, TASK, ARGUMENTS, OWNERS, THREADS, DISMISSED = range(ROW, ROW + 6)
# A row for each thread follows. It has the same tasks each time, whose cells then stay in its cache.
NEXT, END, ASLEEP, LOCK = range(2 * ROW, 2 * ROW + 4)
EAGER_LOOKS = 30_000  # some microseconds, after which a waiting thread offers its core to others
PATIENT_LOOKS = 1_000  # some tenths of a millisecond more, after which a helper sleeps

_helpers: list[Thread] = []
_hiring = Lock()


def use_threads(threads: int | None) -> None:
    """Share tasks among this many threads from now on. The default, and the most, is one for each core."""
    board.slots[THREADS] = threads = min(threads or CORES, CORES)
    if len(_helpers) >= threads - 1:
        return
    with _hiring:
        cast(Any, _help).compile("int64,")  # here, where it can be interrupted
        for helper in range(len(_helpers) + 1, threads):
            _helpers.append(Thread(target=_help, args=[helper], daemon=True))
            _helpers[-1].start()


@kernel
def share(count: int, job: tuple[int, int]) -> None:
    """Do tasks 0 to count - 1 of a `board.job`, each on some thread below CORES."""
    while exchange(IN_USE, 1):  # by another run, in a Python without the global lock
        board.give_way()
    threads = max(1, min(peek(THREADS), count))
    exchange(OWNERS, threads)
    exchange(TASK, job[0])
    exchange(ARGUMENTS, job[1])
    exchange(UNFINISHED, count)
    for thread in range(threads):
        exchange(NEXT + ROW * thread, count * thread // threads)
        exchange(END + ROW * thread, count * (thread + 1) // threads)
    exchange(UNCLAIMED, count)
    for helper in range(1, threads):
        _wake(helper)
    _work(0)
    looks = 0
    while peek(UNFINISHED):
        looks += 1
        if looks > EAGER_LOOKS:
            board.give_way()
    failed = exchange(FAILED, 0)
    exchange(IN_USE, 0)
    if failed:
        raise RuntimeError("A compiled task failed.")


@kernel
def _work(thread: int) -> None:
    """Each claim is good for one task: the thread's own first, then the others'."""
    owner = thread
    while fetch_add(UNCLAIMED, -1) > 0:
        index = fetch_add(NEXT + ROW * owner, 1)
        while index >= peek(END + ROW * owner):
            owner = (owner + 1) % peek(OWNERS)
            index = fetch_add(NEXT + ROW * owner, 1)
        if call(peek(TASK), index, thread, peek(ARGUMENTS)):
            exchange(FAILED, 1)
        fetch_add(UNFINISHED, -1)


@partial(compiled, nogil=True, _nrt=False)
def _help(helper: int) -> None:
    lock, looks = board.new_lock(), 0
    board.acquire(lock, 1)
    exchange(LOCK + ROW * helper, lock)
    while not peek(DISMISSED):
        looks += 1
        if peek(UNCLAIMED) > 0 and helper < peek(THREADS):
            _work(helper)
            looks = 0
        elif looks > EAGER_LOOKS + PATIENT_LOOKS:
            # A posting that comes just now is missed, which only leaves its tasks to the others.
            exchange(ASLEEP + ROW * helper, 1)
            if not peek(DISMISSED):
                board.acquire(lock, 1)
            looks = 0
        elif looks > EAGER_LOOKS:
            board.give_way()


@kernel
def _wake(helper: int) -> None:
    if exchange(ASLEEP + ROW * helper, 0):
        board.release(peek(LOCK + ROW * helper))


@atexit.register
def _dismiss() -> None:
    board.slots[DISMISSED] = 1
    for helper, thread in enumerate(_helpers, 1):
        if thread.is_alive():
            _wake(helper)
            thread.join()
