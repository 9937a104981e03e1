"""Sharing a kernel's tasks among threads.

The calling thread posts the tasks in shared slots and starts on them. Helpers claim what they can, and nobody
waits for a helper that has not begun, so a busy core costs little. numba's own parallel loops wait for
every thread, which beside another program makes two threads slower than one.
"""

import atexit
from threading import Lock, Thread
from typing import Any, cast

from pypath_geo.numerics import atomics
from pypath_geo.numerics.atomics import CORES, ROW, call, exchange, fetch_add, peek
from pypath_geo.numerics.compiling import kernel

# What different threads write lies in different rows of the slots.
IN_USE, THREADS = range(2)
TASK, ARGUMENTS, OWNERS = range(ROW, ROW + 3)
UNFINISHED, FAILED = range(2 * ROW, 2 * ROW + 2)
# A row for each thread follows. It has the same tasks each time, whose cells then stay in its cache.
UNCLAIMED, END, ASLEEP, LOCK, STOPPED = range(3 * ROW, 3 * ROW + 5)
BUSY_POLLS = 30_000  # some microseconds, after which a waiting thread offers its core to others
YIELDING_POLLS = 1_000  # some tenths of a millisecond more, after which a helper sleeps

_helpers: list[Thread] = []
_starting = Lock()


def use_threads(threads: int | None) -> None:
    """Share tasks among this many threads from now on. The default, and the most, is one for each core."""
    atomics.slots[THREADS] = threads = min(threads or CORES, CORES)
    if len(_helpers) >= threads - 1:
        return
    with _starting:
        cast(Any, _help).compile("int64,")  # here, where it can be interrupted
        for helper in range(len(_helpers) + 1, threads):
            _helpers.append(Thread(target=_help, args=[helper], daemon=True))
            _helpers[-1].start()


@kernel
def parallel_for(count: int, job: tuple[int, int]) -> None:
    """Do tasks 0 to count - 1 of a `atomics.job`, each on some thread below CORES."""
    while exchange(IN_USE, 1):  # by a run on another Python thread
        atomics.give_way()
    threads = max(1, min(peek(THREADS), count))
    exchange(OWNERS, threads)
    exchange(TASK, job[0])
    exchange(ARGUMENTS, job[1])
    exchange(UNFINISHED, count)
    for thread in range(threads):
        first, end = count * thread // threads, count * (thread + 1) // threads
        exchange(END + ROW * thread, end)
        exchange(UNCLAIMED + ROW * thread, end - first)
        _wake(thread)
    _work(0)
    polls = 0
    while peek(UNFINISHED):
        polls += 1
        if polls > BUSY_POLLS:
            atomics.give_way()
    failed = exchange(FAILED, 0)
    exchange(IN_USE, 0)
    if failed:
        raise RuntimeError("A compiled task failed.")


@kernel
def _work(thread: int) -> None:
    """Do the thread's own tasks, then the others'. A posting stands until all that was claimed is done."""
    owners, done = peek(OWNERS), 0
    for turn in range(owners):
        row = ROW * ((thread + turn) % owners)
        while True:
            left = fetch_add(UNCLAIMED + row, -1)
            if left <= 0:
                break
            if call(peek(TASK), peek(END + row) - left, thread, peek(ARGUMENTS)):
                exchange(FAILED, 1)
            done += 1
    fetch_add(UNFINISHED, -done)


@kernel
def _help(helper: int) -> None:
    lock, polls, row = atomics.new_lock(), 0, ROW * helper
    atomics.acquire(lock, 1)
    exchange(LOCK + row, lock)
    while not peek(STOPPED + row):
        polls += 1
        if peek(UNCLAIMED + row) > 0:
            _work(helper)
            polls = 0
        elif polls > BUSY_POLLS + YIELDING_POLLS:
            # A posting that comes just now is missed, which only leaves its tasks to the others.
            exchange(ASLEEP + row, 1)
            if not peek(STOPPED + row):
                atomics.acquire(lock, 1)
            polls = 0
        elif polls > BUSY_POLLS:
            atomics.give_way()


@kernel
def _wake(helper: int) -> None:
    if exchange(ASLEEP + ROW * helper, 0):
        atomics.release(peek(LOCK + ROW * helper))


@atexit.register
def _stop() -> None:
    for helper, thread in enumerate(_helpers, 1):
        atomics.slots[STOPPED + ROW * helper] = 1
        if thread.is_alive():
            _wake(helper)
            thread.join()
