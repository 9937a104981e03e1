import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit

from pypath_geo.numerics.atomics import CORES, job
from pypath_geo.numerics.thread_pool import parallel_for, use_threads

kernel = njit(_nrt=False)


@kernel
def note(task, thread, done, by):
    if done[task] < 0:
        raise ValueError
    done[task] += 1
    by[thread] += 1


@kernel
def post(done, by):
    parallel_for(len(done), job(note, (done, by)))


def posted(tasks, times):
    done, by = np.zeros(tasks), np.zeros(CORES)
    for _ in range(times):
        post(done, by)
    return done, by


@pytest.mark.parametrize("tasks", [0, 1, 2, 3, 1000])
def test_every_task_is_done_once(tasks):
    use_threads(None)
    done, by = posted(tasks, 2000)
    assert (done == 2000).all()
    assert by.sum() == 2000 * tasks


def test_a_helper_wakes_for_work_and_stays_out_when_not_wanted(unavailable):
    if CORES < 2:
        unavailable("This needs two cores.")
    use_threads(2)
    for _ in range(2):
        time.sleep(0.05)
        assert any(posted(10_000, 10)[1][1] for _ in range(5000))
    use_threads(1)
    time.sleep(0.05)
    assert not posted(10_000, 100)[1][1:].any()


def test_runs_in_several_python_threads_keep_their_tasks_apart():
    use_threads(None)
    with ThreadPoolExecutor(3) as pool:
        outcomes = list(pool.map(posted, [50, 70, 90], [20_000] * 3))
    assert all((done == 20_000).all() for done, _ in outcomes)


def test_a_failed_task_is_reported_and_the_next_posting_works():
    use_threads(None)
    with pytest.raises(RuntimeError, match="task failed"):
        post(np.r_[np.zeros(99), -1], np.zeros(CORES))
    assert (posted(100, 1)[0] == 1).all()


STARTING_AT_ONCE = """
import threading
from concurrent.futures import ThreadPoolExecutor
from pypath_geo.numerics.thread_pool import CORES, use_threads
with ThreadPoolExecutor(4) as pool:
    list(pool.map(use_threads, [None] * 4))
assert threading.active_count() == CORES
"""


def test_runs_that_start_at_once_share_their_helpers_and_the_program_ends(request):
    command = [sys.executable, "-c", STARTING_AT_ONCE]
    subprocess.run(command, check=True, timeout=120, cwd=request.config.rootpath)
