"""Rollouts on this machine."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from mjnav.studies.workers.process import Pool, WorkerDied


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cores:
    """Each thread only waits for its process."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._threads, self._pool = jobs, ThreadPoolExecutor(jobs), Pool()

    def capacity(self) -> int:
        return self._jobs

    def submit(self, request: bytes, when_done: Callable[[Any], None]) -> Future[bytes | WorkerDied]:
        future = self._threads.submit(self._pool.ask, request)
        future.add_done_callback(when_done)
        return future

    def reply(self, future: Future[bytes | WorkerDied]) -> bytes | WorkerDied:
        return future.result()

    def close(self) -> None:
        self._pool.interrupt()
        self._threads.shutdown(cancel_futures=True)
        self._pool.retire_idle()
