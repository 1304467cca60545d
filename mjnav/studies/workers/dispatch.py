"""Handing trials out a few at a time, so that memory does not grow with their number."""

import itertools
import numbers
import os
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from mjnav import __version__
from mjnav.errors import InputError, SetupError
from mjnav.results.outcome import Outcome, failed
from mjnav.studies.options import whole
from mjnav.studies.trial import Trial
from mjnav.studies.workers.cluster import Cluster
from mjnav.studies.workers.process import NoReply, Pool, Request, TimeLimit

_Key = TypeVar("_Key")

_MOST_JOBS = 1024
_QUEUED_PER_JOB = 4
_RECOUNT_SECONDS = 1.0
_STALL_SECONDS = 120.0
"""With no time limit given, a rollout may take any time so long as it never stands still for this long."""


class Workers:
    """`jobs` processes on this machine, or the Dask cluster at `scheduler`. Use it in a `with` block."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, time_limit: float | None = None) -> None:
        self._time_limit = _checked_time_limit(time_limit)
        self._study = uuid.uuid4().hex
        self._machines: _Cores | Cluster
        if scheduler is None:
            self._machines = _Cores(_usable_cores() if jobs is None else whole("--jobs", jobs, 1, _MOST_JOBS))
        elif jobs is None:
            self._machines = Cluster(scheduler)
        else:
            raise InputError("--jobs: with --scheduler the cluster's workers set the number of jobs: leave it out")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._machines.close(self._study)

    def outcomes(self, trials: Iterable[tuple[_Key, Trial]]) -> Iterator[tuple[_Key, Outcome]]:
        """In the order of finishing, each with its trial's key."""
        waiting = iter(trials)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        keys: dict[Any, _Key] = {}
        recount_at = 0.0
        while True:
            if time.monotonic() >= recount_at:  # A cluster's workers come and go.
                window = _QUEUED_PER_JOB * max(self._machines.capacity(), 1)
                recount_at = time.monotonic() + _RECOUNT_SECONDS
            for key, trial in itertools.islice(waiting, max(window - len(keys), 0)):
                keys[self._machines.submit(self._request(trial), finished.put)] = key
            if not keys:
                return
            try:
                future = finished.get(timeout=_RECOUNT_SECONDS)
            except queue.Empty:
                continue
            yield keys.pop(future), _outcome(self._machines.reply(future))

    def _request(self, trial: Trial) -> Request:
        # The trial is pickled apart, so that a worker of another version can say so before it fails to open it.
        return Request(self._study, pickle.dumps((__version__, pickle.dumps(trial))), self._time_limit)


class _Cores:
    """This machine. Each thread only waits for its process."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._pool = Pool()

    def capacity(self) -> int:
        return self._jobs

    def submit(self, request: Request, when_done: Callable[[Any], None]) -> Future[bytes | NoReply]:
        future = self._threads.submit(self._pool.ask, request)
        future.add_done_callback(when_done)
        return future

    def reply(self, future: Future[bytes | NoReply]) -> bytes | NoReply:
        return future.result()

    def close(self, study: str) -> None:
        self._pool.end(study)
        self._threads.shutdown(cancel_futures=True)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _outcome(reply: bytes | NoReply) -> Outcome:
    if isinstance(reply, NoReply):
        return failed(reply.reason)
    if isinstance(answer := pickle.loads(reply), SetupError):
        raise answer
    return answer


def _checked_time_limit(seconds: Any) -> TimeLimit:
    if seconds is None:
        return TimeLimit(_STALL_SECONDS, is_for_stalls=True)
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise InputError(f"--time-limit: write a number of seconds above 0, or inf for none, not {seconds!r}")
    return TimeLimit(float(seconds), is_for_stalls=False)
