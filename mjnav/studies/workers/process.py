"""Worker processes, and the time limit on each rollout.

Each worker is a new interpreter that is connected by pipes. Pools built on `multiprocessing` are unsuitable: a Dask
worker is a daemon process, which may not start such a pool, and the death of one idle process breaks the whole pool.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import NamedTuple

from mjnav.errors import SetupError
from mjnav.support.processes import start_module

# The status messages that a worker sends ahead of its reply.
READY = "ready"
START_CLOCK = "start clock"
STOP_CLOCK = "stop clock"
PROGRESSED = "advanced"

_ATTEMPTS = 2
"""How often a rollout is tried. A worker may be killed from outside, so only a second crash fails the rollout."""
_TICK_SECONDS = 0.1
_SECONDS_TO_EXIT = 5


class TimeLimit(NamedTuple):
    """How much wall time one rollout may take."""

    seconds: float
    resets_on_progress: bool
    """Whether the clock goes back to zero whenever the simulation advances."""

    @property
    def reason(self) -> str:
        """The reason to record for a rollout that this limit stopped."""
        if self.resets_on_progress:
            return (
                f"The rollout was stopped after {self.seconds:g} s without advancing. "
                "Check that the controller returns. If it is only slow, give a longer --time-limit."
            )
        return (
            f"The rollout was stopped by its time limit of {self.seconds:g} s. "
            "Check that the controller returns, or give a longer --time-limit."
        )


class WorkerRequest(NamedTuple):
    """One encoded trial, with its time limit."""

    study_id: str
    """Identifies the study. Several studies may share a cluster, and each stops only its own rollouts."""
    message: bytes
    time_limit: TimeLimit


class NoReply(NamedTuple):
    """Returned in place of a reply, when the worker process died or was stopped."""

    reason: str


class _WorkerProcess:
    """A subprocess that runs one rollout at a time, and a thread that enforces the time limit."""

    def __init__(self) -> None:
        self._process = start_module("mjnav.studies.workers.serving", stdout=subprocess.PIPE)
        self.has_started = False
        self.ran_out_of_time = False
        self._is_clock_running = False
        self._seconds_left = 0.0
        self._closed = threading.Event()
        threading.Thread(target=self._enforce_time_limit, daemon=True).start()

    def ask(self, request: WorkerRequest) -> bytes | None:
        """Send a request and return the reply, or None if the process ended without one."""
        assert self._process.stdin
        self._seconds_left = request.time_limit.seconds
        try:
            self.has_started = self.has_started or self._receive() == READY
            pickle.dump(request.message, self._process.stdin)
            self._process.stdin.flush()
            while True:
                message = self._receive()
                if isinstance(message, bytes):
                    return message
                if message != PROGRESSED:
                    self._is_clock_running = message == START_CLOCK
                elif request.time_limit.resets_on_progress:
                    self._seconds_left = request.time_limit.seconds
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
        finally:
            self._is_clock_running = False

    def _receive(self) -> str | bytes:
        assert self._process.stdout
        return pickle.load(self._process.stdout)

    def _enforce_time_limit(self) -> None:
        """Kill the process at its time limit. This counts ticks, so time spent suspended (Ctrl-Z) does not count."""
        while not self._closed.wait(_TICK_SECONDS):
            if self._is_clock_running:
                if self._seconds_left <= 0:
                    self.ran_out_of_time = True
                    self.kill()
                self._seconds_left -= _TICK_SECONDS

    @property
    def is_alive(self) -> bool:
        return not self.ran_out_of_time and self._process.poll() is None

    @property
    def exit_description(self) -> str:
        """How the process ended, as a phrase that follows its subject."""
        status = self._process.returncode
        if status >= 0:
            return f"exited with status {status}"
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"

    def kill(self) -> None:
        """Kill the process, and any process that a controller has started."""
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        """Let the process exit, and kill it if it does not."""
        self._closed.set()
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=_SECONDS_TO_EXIT)
        self.kill()
        self._process.wait()


class ProcessPool:
    """Reusable worker processes: one for each thread that is making a request."""

    def __init__(self) -> None:
        self._idle: list[_WorkerProcess] = []
        self._study_of_busy: dict[_WorkerProcess, str] = {}
        self._ended_studies: set[str] = set()
        self._lock = threading.Lock()

    def ask(self, request: WorkerRequest) -> bytes | NoReply:
        """Run a request on an idle or a new process, and try once more if that process dies."""
        for _ in range(_ATTEMPTS):
            worker = self._acquire(request.study_id)
            if worker is None:
                return NoReply("The study was stopped.")
            reply = worker.ask(request)
            self._release(worker, is_reusable=reply is not None)
            if reply is not None:
                return reply
            if worker.ran_out_of_time:
                return NoReply(request.time_limit.reason)
        assert worker
        if not worker.has_started and request.study_id not in self._ended_studies:
            raise SetupError(
                f"a worker could not start: it {worker.exit_description}. Check that {sys.executable} can run mjnav"
            )
        return NoReply(f"The rollout's worker {worker.exit_description} on every attempt.")

    def _acquire(self, study_id: str) -> _WorkerProcess | None:
        """Reserve a process, or return None if the study has ended."""
        with self._lock:
            if study_id in self._ended_studies:
                return None
            while self._idle and not self._idle[-1].is_alive:
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else _WorkerProcess()
            self._study_of_busy[worker] = study_id
        return worker

    def _release(self, worker: _WorkerProcess, is_reusable: bool) -> None:
        """Return a reserved process to the pool, or close it."""
        with self._lock:
            study_id = self._study_of_busy.pop(worker)
            if is_reusable and study_id not in self._ended_studies:
                self._idle.append(worker)
                return
        worker.close()

    def end(self, study_id: str) -> None:
        """Kill the study's running rollouts, refuse its later ones, and close the idle processes."""
        with self._lock:
            self._ended_studies.add(study_id)
            for worker, busy_study_id in self._study_of_busy.items():
                if busy_study_id == study_id:
                    worker.kill()
            idle = self._idle
            self._idle = []
        for worker in idle:
            worker.close()
