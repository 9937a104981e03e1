"""Running members on a Dask cluster, whose workers need not see any of the study's files."""

import pickle
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any
from uuid import uuid4

from distributed import Client, KilledWorker, WorkerPlugin

from pypath_geo import __version__
from pypath_geo.errors import InputError
from pypath_geo.studies.members import Job, Outcome, attempt_installed, install, pickled, uninstall
from pypath_geo.studies.pools import Pool

CONNECT_SECONDS = 15
_STATUS_SECONDS = 5


class _Delivery(WorkerPlugin):
    """The scheduler hands this to each worker once, including any that join or restart later."""

    def __init__(self, name: str, job: Job) -> None:
        self.name, self._job, self._version = name, pickled(job), __version__

    def setup(self, worker: Any) -> None:
        if self._version != __version__:
            raise InputError(f"a worker has pypath-geo {__version__}, and not {self._version}")
        install(self.name, self._job)

    def teardown(self, worker: Any) -> None:
        uninstall(self.name)


class Cluster(Pool):
    room = 2000

    def __init__(self, job: Job, address: str) -> None:
        self._address, self._name = address, f"pypath-geo-{uuid4().hex}"
        self._reachable = True
        self._status, self._asked = "", time.monotonic()
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Give the address that "
                "`dask scheduler` printed, as tcp://HOST:PORT, or leave it out to run on this computer."
            ) from error
        self._executor = self._client.get_executor(pure=False)
        try:
            self._client.register_plugin(_Delivery(self._name, job))
        except Exception as error:
            self.close()
            raise self._unfit(error) from error

    def submit(self, task: Any) -> Future[Outcome]:
        if self._client.status != "running":
            raise self._lost()
        return self._executor.submit(attempt_installed, self._name, pickle.dumps(task))

    def collect(self, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except KilledWorker:  # the scheduler has tried it again on other workers already
            return Outcome(error="Every worker that ran it died. It may need more memory than they have.")
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:
            raise self._unfit(error) from error

    def status(self) -> str:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() > self._asked + _STATUS_SECONDS:
            self._asked = time.monotonic()
            with suppress(OSError):
                self._status = "" if self._client.nthreads() else "; waiting for a worker to join"
        return self._status

    def close(self) -> None:
        if self._reachable and self._client.status == "running":
            with suppress(Exception):  # a worker that never took the job cannot give it up
                self._client.unregister_worker_plugin(self._name)
        self._client.close()

    def _lost(self) -> InputError:
        self._reachable = False
        return InputError(
            f"Lost the Dask scheduler at {self._address}. Start it again; --resume then goes on with a "
            "study that has an output file."
        )

    def _unfit(self, error: Exception) -> InputError:
        return InputError(
            f"The cluster at {self._address} cannot run the study: {error!r}. Install pypath-geo "
            f"{__version__}, with the same Python and packages as here, for its scheduler and every worker."
        )
