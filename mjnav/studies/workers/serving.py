"""A worker process's main loop: trials in on standard input, outcomes out on standard output."""

import os
import pickle
import queue
import sys
import threading
import time
from typing import BinaryIO

from mjnav import __version__
from mjnav.errors import SetupError
from mjnav.studies.workers.process import ADVANCED, READY, START_CLOCK, STOP_CLOCK
from mjnav.support.streams import safe_streams

_SECONDS_BETWEEN_REPORTS = 0.25


class _Parent:
    """The pipes to the process that keeps the time, out of reach of a controller that reads or prints."""

    def __init__(self) -> None:
        self.requests = os.fdopen(os.dup(0), "rb")
        self._replies = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._reported_at = 0.0
        self._pauses = 1  # The clock also stands still between trials.

    def send(self, message: str | bytes) -> None:
        with self._lock:
            try:
                pickle.dump(message, self._replies)
                self._replies.flush()
            except OSError:  # The parent has gone.
                os._exit(0)

    def pause_clock(self) -> None:
        self._pauses += 1
        if self._pauses == 1:
            self.send(STOP_CLOCK)

    def resume_clock(self) -> None:
        self._pauses -= 1
        if self._pauses == 0:
            self.send(START_CLOCK)

    def report_progress(self, done: float, total: float) -> None:
        if time.monotonic() - self._reported_at > _SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self.send(ADVANCED)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes however the parent ends, and then so does this process, even in mid-rollout."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _pause_while_compiling(parent: _Parent) -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            parent.pause_clock()

        def on_end(self, _: object) -> None:
            parent.resume_clock()

    event.register("numba:compiler_lock", Listener())


def _serve() -> None:
    parent = _Parent()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(parent.requests, inbox), daemon=True).start()
    # A broken installation fails here, before any trial is blamed for it.
    from mjnav.results.outcome import Outcome
    from mjnav.studies.trial import import_plant, perform

    def answer(message: bytes) -> Outcome:
        version, pickled = pickle.loads(message)
        if version != __version__:
            raise SetupError(f"a worker has mjnav {__version__}, not {version}: install the same version everywhere")
        trial = pickle.loads(pickled)
        import_plant(trial.plant)
        parent.resume_clock()
        try:
            return perform(trial, parent.report_progress)
        finally:
            parent.pause_clock()

    _pause_while_compiling(parent)
    parent.send(READY)
    while True:
        try:
            reply = pickle.dumps(answer(inbox.get()))
        except SetupError as error:
            reply = pickle.dumps(error)
        sys.stdout.flush()
        parent.send(reply)


if __name__ == "__main__":
    with safe_streams():
        _serve()
