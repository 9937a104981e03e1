"""Members give the same answer in this process, in others and on Dask, whatever is interrupted or killed."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of
from pypath_geo.studies import cluster, pools
from pypath_geo.studies.batch import Batch, Execution
from pypath_geo.studies.members import Member

SWEEP = {"key": "groups.Cod.dispersal", "values": list(range(1, 25))}


def same(ours, theirs):
    for table in "members", "member_outcomes", "uncertainty", "timeseries":
        pd.testing.assert_frame_equal(ours.table(table), theirs.table(table), check_exact=True)
    assert ours.map("biomass_q95").equals(theirs.map("biomass_q95"))


def once(action, after):
    """A progress callback that acts when this share of the runs is done."""
    actions = [action]
    return lambda fraction, message: actions.pop()() if actions and fraction >= after else None


def interrupt():
    raise KeyboardInterrupt


def count_submitted(monkeypatch, pool):
    tasks, submit = [], pool.submit
    monkeypatch.setattr(pool, "submit", lambda self, task: tasks.append(task) or submit(self, task))
    return tasks


def test_an_interrupted_study_resumes_without_repeating_runs(folder, monkeypatch):
    whole = pg.ensemble("reserve.toml", sweeps=SWEEP, workers=1)
    tasks = count_submitted(monkeypatch, pools.ThisProcess)
    with pytest.raises(KeyboardInterrupt):
        pg.ensemble("reserve.toml", "out.gpkg", sweeps=SWEEP, workers=1, progress=once(interrupt, 0.5))
    assert len(tasks) == 12
    assert not (folder / "out.gpkg").exists()
    with pytest.raises(pg.InputError, match="its inputs changed"):
        pg.ensemble("spatial.toml", "out.gpkg", sweeps=SWEEP, workers=1, resume=True)
    same(pg.ensemble("reserve.toml", "out.gpkg", sweeps=SWEEP, workers=1, resume=True), whole)
    assert len(tasks) == 24
    assert not list(folder.glob("out.gpkg.*"))


@pytest.mark.filterwarnings("ignore:.*(at a bound|no better)")
@pytest.mark.parametrize(("method", "runs"), [("cma", 20), ("bayes", 7)])
def test_a_resumed_fit_takes_the_same_path(folder, monkeypatch, method, runs):
    monkeypatch.setattr("pypath_geo.studies.fitting.fit.write_outputs", lambda *_: None)
    observed = pd.DataFrame({"kind": "biomass", "group": "Cod", "year": [2004, 2008], "value": [0.3, 0.7]})
    parameter = {"key": "groups.Cod.prey_vulnerability", "bounds": [1.1, 30]}
    keys = {"parameters": parameter, "time_series": observed, "method": method, "runs": runs, "workers": 1}
    tasks = count_submitted(monkeypatch, pools.ThisProcess)
    whole, needed = pg.fit("ecosim.toml", **keys), len(tasks)
    with pytest.raises(KeyboardInterrupt):
        pg.fit("ecosim.toml", "fitted.toml", progress=once(interrupt, 0.7), **keys)
    assert pg.fit("ecosim.toml", "fitted.toml", resume=True, **keys).log.equals(whole.log)
    assert len(tasks) == 2 * needed


def test_two_studies_cannot_share_an_output(folder):
    def second():
        with pytest.raises(pg.InputError, match="Another study is writing"):
            pg.ensemble("reserve.toml", "out.gpkg", sweeps=SWEEP, workers=1)
        interrupt()

    with pytest.raises(KeyboardInterrupt):
        pg.ensemble("reserve.toml", "out.gpkg", sweeps=SWEEP, workers=1, progress=once(second, 0.01))


def test_a_member_that_kills_its_process_fails_alone(web, monkeypatch):
    """The pool is a stand-in, since each real restart takes seconds. The next test has the real one."""

    class Fragile(pools.ThisProcess):
        room = 3
        broken = False

        def submit(self, task):
            self.broken |= task == 2
            return super().submit(task)

        def collect(self, future):
            if self.broken:
                raise pools.WorkerDied
            return future.result()

    def report(fraction, message):
        pool.broken = False

    pool = Fragile(lambda task: {"square": np.array(task**2)})
    monkeypatch.setattr(Batch, "_start", lambda self: pool)
    with Batch(None, plan_of(pg.Scenario(model=web)), {}, 5, Execution(progress=report)) as batch:
        runs = batch.run([Member(str(task), task) for task in range(5)])
        assert [run.error and run.error[:22] for run in runs] == [
            None,
            None,
            "Its process died twice",
            None,
            None,
        ]
        assert [int(run["square"]) for run in runs if not run.error] == [0, 1, 9, 16]


SCRIPT = f"""
import multiprocessing, psutil, pypath_geo as pg

def workers():
    return multiprocessing.active_children()

def kill(fraction, message, killed=[]):
    if fraction > 0 and not killed:
        killed.append(psutil.Process(workers()[0].pid).kill())
    if fraction > 0.9:
        print(*(worker.pid for worker in workers()), flush=True)
        psutil.Process().kill()

pg.ensemble("reserve.toml", "two.gpkg", sweeps={SWEEP}, workers=2, progress=kill)
"""


@pytest.mark.slow
def test_a_script_on_two_processes_survives_a_killed_worker_and_if_killed_leaves_none(folder, monkeypatch):
    """It has no main guard."""
    monkeypatch.setenv("PYTHONPATH", str(Path(pg.__file__).parents[1]))
    (folder / "script.py").write_text(SCRIPT, encoding="utf-8")
    with subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE) as script:
        assert script.wait(300) != 0
        # The workers share the pipe, so it closes only when they have all ended.
        assert len(script.communicate(timeout=60)[0].split()) == 2
    tasks = count_submitted(monkeypatch, pools.ThisProcess)
    resumed = pg.ensemble("reserve.toml", "two.gpkg", sweeps=SWEEP, workers=1, resume=True)
    assert len(tasks) <= 2
    same(resumed, pg.ensemble("reserve.toml", sweeps=SWEEP, workers=1))


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler's address and the processes of it and two workers, on free ports of loopback."""
    from distributed import Client

    home = tmp_path_factory.mktemp("dask")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", "scheduler.json"]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", "."]
    environment = os.environ | {"PYTHONPATH": str(Path(pg.__file__).parents[1])}
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *shared],
            cwd=home,
            env=environment,
            stderr=subprocess.DEVNULL,
        )
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        deadline, file = time.monotonic() + 120, home / "scheduler.json"
        while not (file.exists() and file.stat().st_size):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text(encoding="utf-8"))["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_workers_need_none_of_the_files(folder, dask, grid):
    west, _, _, north = grid.cells.total_bounds
    place = {"crs": "EPSG:3035", "transform": rasterio.Affine(10_000, 0, west, 0, -10_000, north)}
    with rasterio.open("heat.tif", "w", "GTiff", 12, 1, 4, dtype="float64", **place) as raster:
        raster.write(np.random.default_rng(0).uniform(0.2, 1, (4, 1, 12)))
    (folder / "effort.csv").write_text("kind,fleet,year,value\neffort,Trawl,2000,2\n", encoding="utf-8")
    scenario = pg.Scenario(
        extends="spatial.toml",
        drivers="effort.csv",
        layers={"heat": {"path": "heat.tif", "start": 2000, "every": "year"}},
        groups={"Cod": {"capacity": "heat"}},
    )
    keys = {"closures": {"path": "west.gpkg"}, "draws": {"count": 3, "spread": 0.1}}

    def remove_files(fraction, message):
        if message.startswith("Sending"):
            for file in [*folder.rglob("*.*")]:
                file.unlink()

    remote = pg.ensemble(scenario, scheduler=dask[0], progress=remove_files, **keys)
    assert not (folder / "heat.tif").exists()
    assert (remote.table("members")["error"] == "").all()
    assert remote.map("biomass_q95")["Cod"].std() > 0
    assert remote.means("effort")["Trawl"].iloc[0] == pytest.approx(2, rel=0.2)


@pytest.mark.slow
def test_a_study_on_dask_resumes_and_outlives_a_killed_worker(folder, dask, monkeypatch):
    address, (_, *workers) = dask
    keys = {"sweeps": {**SWEEP, "values": list(range(1, 61))}}
    with pytest.raises(KeyboardInterrupt):
        pg.ensemble("reserve.toml", "out.gpkg", scheduler=address, progress=once(interrupt, 0.1), **keys)
    tasks, kill = count_submitted(monkeypatch, cluster.Cluster), once(workers[0].kill, 0.5)
    result = pg.ensemble("reserve.toml", "out.gpkg", scheduler=address, resume=True, progress=kill, **keys)
    assert workers[0].wait(10) != 0
    assert 0 < len(tasks) <= 54
    same(result, pg.ensemble("reserve.toml", workers=1, **keys))


def test_a_lost_scheduler_leaves_a_study_that_can_resume(folder, dask, monkeypatch):
    address, (scheduler, *_) = dask
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    keys = {"sweeps": {**SWEEP, "values": list(range(1, 61))}, "progress": once(scheduler.kill, 0.01)}
    with pytest.raises(pg.InputError, match="Lost the Dask scheduler"):
        pg.ensemble("reserve.toml", "out.gpkg", scheduler=address, **keys)
    assert (folder / "out.gpkg.members").exists()


def test_a_scheduler_that_does_not_answer_is_named(folder, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(pg.InputError, match=f"Cannot reach a Dask scheduler at {address}"):
            pg.ensemble("reserve.toml", sweeps=SWEEP, scheduler=address)
