"""Handing trials out a few at a time, so that memory does not grow with their number."""

import itertools
import numbers
import pickle
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any, TypeVar, get_args

from mjnav import __version__
from mjnav.errors import InputError, SetupError
from mjnav.plants.running import Plant
from mjnav.studies.workers.cluster import Cluster
from mjnav.studies.workers.cores import Cores, usable_cores
from mjnav.studies.workers.process import WorkerDied
from mjnav.studies.workers.trial import Outcome, Trial, failed

Workers = Cores | Cluster
Progress = Callable[[int, int], None]
"""Takes how much is done, and how much there is."""
_Label = TypeVar("_Label")

_MOST_JOBS = 1024
_QUEUED_PER_JOB = 4
_RECOUNT_SECONDS = 1.0


def whole(option: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{option}: write a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def refuse_unknown_plant(plant: str) -> None:
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")


def open_workers(jobs: int | None, scheduler: str | None) -> "closing[Workers]":
    if scheduler is None:
        return closing(Cores(usable_cores() if jobs is None else whole("--jobs", jobs, 1, _MOST_JOBS)))
    if jobs is not None:
        raise InputError("--jobs: with --scheduler the cluster's workers set the number of jobs: leave it out")
    return closing(Cluster(scheduler))


def outcomes(workers: Workers, trials: Iterable[tuple[_Label, Trial]]) -> Iterator[tuple[_Label, Outcome]]:
    """In the order of finishing, each with its trial's label."""
    waiting = iter(trials)
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    labels: dict[Any, _Label] = {}
    recount_at = 0.0
    while True:
        if time.monotonic() >= recount_at:  # a cluster's workers come and go
            window, recount_at = _QUEUED_PER_JOB * max(workers.capacity(), 1), time.monotonic() + _RECOUNT_SECONDS
        for label, trial in itertools.islice(waiting, max(window - len(labels), 0)):
            labels[workers.submit(pickle.dumps((__version__, pickle.dumps(trial))), finished.put)] = label
        if not labels:
            return
        try:
            future = finished.get(timeout=_RECOUNT_SECONDS)
        except queue.Empty:
            continue
        yield labels.pop(future), _outcome(workers.reply(future))


def _outcome(reply: bytes | WorkerDied) -> Outcome:
    if isinstance(reply, WorkerDied):
        return failed(f"Its worker {reply}, each time that it was tried.")
    if isinstance(answer := pickle.loads(reply), SetupError):
        raise answer
    return answer
