"""Dispatching trials to workers a few at a time, so that memory use does not grow with the number of trials."""

import itertools
import numbers
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from mjnav.errors import InputError, SetupError
from mjnav.results.outcome import Outcome, failed
from mjnav.studies.options import checked_integer
from mjnav.studies.trial import Trial
from mjnav.studies.workers.cluster import DaskCluster
from mjnav.studies.workers.messages import TrialEncoder
from mjnav.studies.workers.process import NoReply, ProcessPool, TimeLimit, WorkerRequest
from mjnav.support.processes import usable_cores

_Key = TypeVar("_Key")

_MAX_JOBS = 1024
_QUEUED_PER_JOB = 4
_RECOUNT_SECONDS = 1.0
_STALL_SECONDS = 120.0
"""Without a time limit, a rollout is stopped only if its simulation makes no progress for this long."""


class Workers:
    """`jobs` processes on this machine, or the Dask cluster at `scheduler`. Use it in a `with` block."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, time_limit: float | None = None) -> None:
        self._time_limit = _checked_time_limit(time_limit)
        self._study_id = uuid.uuid4().hex
        self._encoder = TrialEncoder()
        self._machines: _LocalCores | DaskCluster
        if scheduler is None:
            jobs = usable_cores() if jobs is None else checked_integer("--jobs", jobs, 1, _MAX_JOBS)
            self._machines = _LocalCores(jobs)
        elif jobs is None:
            self._machines = DaskCluster(scheduler)
        else:
            raise InputError("--jobs: with --scheduler the cluster's workers set the number of jobs: leave it out")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._machines.close(self._study_id)

    def outcomes(self, trials: Iterable[tuple[_Key, Trial]]) -> Iterator[tuple[_Key, Outcome]]:
        """Run the trials, and yield each one's key and outcome in the order in which they finish."""
        waiting = iter(trials)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        key_of_future: dict[Any, _Key] = {}
        recount_at = 0.0
        while True:
            if time.monotonic() >= recount_at:  # A cluster's workers come and go.
                queue_length = _QUEUED_PER_JOB * max(self._machines.capacity(), 1)
                recount_at = time.monotonic() + _RECOUNT_SECONDS
            for key, trial in itertools.islice(waiting, max(queue_length - len(key_of_future), 0)):
                request = WorkerRequest(self._study_id, self._encoder.encode(trial), self._time_limit)
                key_of_future[self._machines.submit(request, finished.put)] = key
            if not key_of_future:
                return
            try:
                future = finished.get(timeout=_RECOUNT_SECONDS)
            except queue.Empty:
                continue
            yield key_of_future.pop(future), _outcome(self._machines.reply(future))


class _LocalCores:
    """This machine, with the same methods as `DaskCluster`. Each thread only waits for its worker process."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._pool = ProcessPool()

    def capacity(self) -> int:
        return self._jobs

    def submit(self, request: WorkerRequest, when_done: Callable[[Any], None]) -> Future[bytes | NoReply]:
        future = self._threads.submit(self._pool.ask, request)
        future.add_done_callback(when_done)
        return future

    def reply(self, future: Future[bytes | NoReply]) -> bytes | NoReply:
        return future.result()

    def close(self, study_id: str) -> None:
        self._pool.end(study_id)
        self._threads.shutdown(cancel_futures=True)


def _outcome(reply: bytes | NoReply) -> Outcome:
    """Return the outcome in a worker's reply, or raise the `SetupError` that the worker sent instead."""
    if isinstance(reply, NoReply):
        return failed(reply.reason)
    answer = pickle.loads(reply)
    if isinstance(answer, SetupError):
        raise answer
    return answer


def _checked_time_limit(seconds: Any) -> TimeLimit:
    """Return the limit for `--time-limit`, or the default one."""
    if seconds is None:
        return TimeLimit(_STALL_SECONDS, resets_on_progress=True)
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise InputError(f"--time-limit: write a number of seconds above 0, or inf for none, not {seconds!r}")
    return TimeLimit(float(seconds), resets_on_progress=False)
