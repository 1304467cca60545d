"""A worker process's main loop: trials in on standard input, outcomes out on standard output."""

import gc
import os
import pickle
import queue
import sys
import threading
import time
from typing import BinaryIO

from mjnav.errors import SetupError
from mjnav.studies.workers.process import PROGRESSED, READY, START_CLOCK, STOP_CLOCK
from mjnav.support.streams import safe_streams

_SECONDS_BETWEEN_REPORTS = 0.25


class _ParentConnection:
    """The pipes to the parent process. They are moved off stdin and stdout, which a controller may use."""

    def __init__(self) -> None:
        self.requests = os.fdopen(os.dup(0), "rb")
        self._replies = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._reported_at = 0.0
        self._pauses = 1  # The clock is also paused between trials.

    def send(self, message: str | bytes) -> None:
        """Send a status message or a reply."""
        with self._lock:
            try:
                pickle.dump(message, self._replies)
                self._replies.flush()
            except OSError:  # The parent has gone.
                os._exit(0)

    def pause_clock(self) -> None:
        """Stop counting time against the limit. Pauses may be nested."""
        self._pauses += 1
        if self._pauses == 1:
            self.send(STOP_CLOCK)

    def resume_clock(self) -> None:
        """End one pause."""
        self._pauses -= 1
        if self._pauses == 0:
            self.send(START_CLOCK)

    def report_progress(self, done: float, total: float) -> None:
        """Tell the parent, a few times a second, that the simulation is advancing."""
        if time.monotonic() - self._reported_at > _SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self.send(PROGRESSED)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    """Queue incoming requests. When the parent ends the pipe closes, and this process exits, even during a rollout."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _pause_while_compiling(parent: _ParentConnection) -> None:
    """Keep the time that Numba spends compiling out of the time limit."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            parent.pause_clock()

        def on_end(self, _: object) -> None:
            parent.resume_clock()

    event.register("numba:compiler_lock", Listener())


def _serve() -> None:
    """Answer requests until the parent closes the pipe."""
    parent = _ParentConnection()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(parent.requests, inbox), daemon=True).start()
    # A broken installation fails here, before any trial is blamed for it.
    from mjnav.results.outcome import Outcome
    from mjnav.studies.trial import import_plant, perform
    from mjnav.studies.workers.messages import decode

    def answer(message: bytes) -> Outcome:
        trial = decode(message)
        import_plant(trial.plant)
        parent.resume_clock()
        try:
            return perform(trial, parent.report_progress)
        finally:
            parent.pause_clock()

    _pause_while_compiling(parent)
    gc.freeze()
    gc.enable()
    parent.send(READY)
    while True:
        try:
            reply = pickle.dumps(answer(inbox.get()))
        except SetupError as error:
            reply = pickle.dumps(error)
        sys.stdout.flush()
        parent.send(reply)


if __name__ == "__main__":
    gc.disable()  # The imports create no garbage, and searching them for it takes a fifth of the start-up time.
    with safe_streams():
        _serve()
