"""Running rollouts on a Dask cluster.

Each Dask worker passes its rollouts on to subprocesses, so it survives a rollout that crashes or is killed.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mjnav.errors import InputError, SetupError
from mjnav.studies.workers.process import NoReply, ProcessPool, WorkerRequest

_CONNECT_SECONDS = 5
_SECONDS_WITHOUT_WORKERS = 30
_CLIENT_LOG = logging.getLogger("distributed.client")
_pool = ProcessPool()
"""The subprocesses of the Dask worker that imports this module."""


def _ask(request: WorkerRequest) -> bytes | NoReply:
    """Run on a Dask worker: pass one request to a subprocess."""
    return _pool.ask(request)


def _end(study_id: str) -> None:
    """Run on a Dask worker: stop the rollouts of one study."""
    _pool.end(study_id)


class DaskCluster:
    """A connection to a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise SetupError("--scheduler needs Dask: in mjnav's folder, pip install '.[dask]'") from None
        if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
            raise InputError(f"--scheduler {address!r}: write its address, such as tcp://10.0.0.5:8786")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}): "
                "check the address, or start one with `dask scheduler`"
            ) from None
        self._address = address
        self._had_workers_at = time.monotonic()
        _CLIENT_LOG.addFilter(_has_no_traceback)

    def capacity(self) -> int:
        """Return how many rollouts can run at once. Raise `SetupError` after too long without any worker."""
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._cluster_failure(error) from None
        if threads:
            self._had_workers_at = time.monotonic()
        elif time.monotonic() - self._had_workers_at > _SECONDS_WITHOUT_WORKERS:
            raise SetupError(
                f"--scheduler {self._address}: it has had no workers for {_SECONDS_WITHOUT_WORKERS} s: "
                f"start some with `dask worker {self._address}`"
            )
        return threads

    def submit(self, request: WorkerRequest, when_done: Callable[[Any], None]) -> Any:
        """Queue a request, and return its future. `when_done` is called with that future."""
        try:
            future = self._client.submit(_ask, request, pure=False)
        except Exception as error:
            raise self._cluster_failure(error) from None
        future.add_done_callback(when_done)
        return future

    def reply(self, future: Any) -> bytes | NoReply:
        """Return the reply that a finished future holds."""
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return NoReply("The cluster lost this rollout's worker on every attempt.")
        except SetupError:
            raise
        except Exception as error:
            raise self._cluster_failure(error) from None

    def _cluster_failure(self, error: Exception) -> SetupError:
        return SetupError(
            f"--scheduler {self._address}: the cluster failed ({type(error).__name__}: {error}): "
            "check that it is up, with mjnav installed on every machine, and run the same command again"
        )

    def close(self, study_id: str) -> None:
        """Disconnect. Dask cannot stop a running task, so each worker is told to kill the task's subprocess."""
        with suppress(Exception):  # The cluster may be gone.
            if self._client.status == "running":
                self._client.run(_end, study_id, on_error="ignore")
        self._client.close()
        _CLIENT_LOG.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """A log filter. Dask logs a traceback for a lost scheduler, which mjnav's own error explains better."""
    return not record.exc_info
