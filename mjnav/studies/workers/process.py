"""Worker processes, and the time limit on what they are asked.

They are fresh interpreters on pipes of their own. The pools built on `multiprocessing` do not serve: a Dask worker is
a daemon, which may not start one, and the death of an idle process breaks the whole pool.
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

# A worker sends these ahead of its reply.
READY = "ready"
START_CLOCK = "start clock"
STOP_CLOCK = "stop clock"
ADVANCED = "advanced"

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ATTEMPTS = 2
"""A worker may be killed from outside, so only a second death is blamed on the rollout."""
_TICK_SECONDS = 0.1
_SECONDS_TO_EXIT = 5


class TimeLimit(NamedTuple):
    seconds: float
    is_for_stalls: bool
    """If so, the clock goes back to zero whenever the simulation advances."""

    @property
    def reason(self) -> str:
        if self.is_for_stalls:
            return (
                f"It was stopped by the time limit, after {self.seconds:g} s without advancing. "
                "Check that the controller returns. If it is only slow, give a longer --time-limit."
            )
        return (
            f"It was stopped by its time limit of {self.seconds:g} s. "
            "Check that the controller returns, or give a longer --time-limit."
        )


class Request(NamedTuple):
    study: str
    """An id. Several studies may share a cluster, and each stops only its own rollouts."""
    message: bytes
    time_limit: TimeLimit


class NoReply(NamedTuple):
    reason: str


class _Worker:
    def __init__(self) -> None:
        environment = _ONE_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "mjnav.studies.workers.serving"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        self.has_started = False
        self.ran_out_of_time = False
        self._is_clock_running = False
        self._seconds_left = 0.0
        self._closed = threading.Event()
        threading.Thread(target=self._keep_time, daemon=True).start()

    def ask(self, request: Request) -> bytes | None:
        """None if the process ended instead of replying."""
        assert self._process.stdin
        self._seconds_left = request.time_limit.seconds
        try:
            self.has_started = self.has_started or self._receive() == READY
            pickle.dump(request.message, self._process.stdin)
            self._process.stdin.flush()
            while isinstance(message := self._receive(), str):
                if message != ADVANCED:
                    self._is_clock_running = message == START_CLOCK
                elif request.time_limit.is_for_stalls:
                    self._seconds_left = request.time_limit.seconds
            return message
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
        finally:
            self._is_clock_running = False

    def _receive(self) -> str | bytes:
        assert self._process.stdout
        return pickle.load(self._process.stdout)

    def _keep_time(self) -> None:
        """Counts ticks instead of reading a clock, so that time spent suspended (Ctrl-Z) costs no rollout its life."""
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
    def ending(self) -> str:
        status = self._process.returncode
        if status >= 0:
            return f"exited with status {status}"
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"

    def kill(self) -> None:
        """Along with any process that a controller has started."""
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        self._closed.set()
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=_SECONDS_TO_EXIT)
        self.kill()
        self._process.wait()


class Pool:
    """Has a process for each thread that is asking."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._study_of_busy: dict[_Worker, str] = {}
        self._ended_studies: set[str] = set()
        self._lock = threading.Lock()

    def ask(self, request: Request) -> bytes | NoReply:
        for _ in range(_ATTEMPTS):
            worker = self._take(request.study)
            if worker is None:
                return NoReply("Its study was stopped.")
            reply = worker.ask(request)
            self._give_back(worker, is_reusable=reply is not None)
            if reply is not None:
                return reply
            if worker.ran_out_of_time:
                return NoReply(request.time_limit.reason)
        assert worker
        if not worker.has_started and request.study not in self._ended_studies:
            raise SetupError(f"a worker could not start: it {worker.ending}. Check that {sys.executable} can run mjnav")
        return NoReply(f"Its worker {worker.ending}, each time that it was tried.")

    def _take(self, study: str) -> _Worker | None:
        with self._lock:
            if study in self._ended_studies:
                return None
            while self._idle and not self._idle[-1].is_alive:
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else _Worker()
            self._study_of_busy[worker] = study
        return worker

    def _give_back(self, worker: _Worker, is_reusable: bool) -> None:
        with self._lock:
            study = self._study_of_busy.pop(worker)
            if is_reusable and study not in self._ended_studies:
                self._idle.append(worker)
                return
        worker.close()

    def end(self, study: str) -> None:
        """Stop the study's rollouts, take no more of them, and let the idle processes go."""
        with self._lock:
            self._ended_studies.add(study)
            for worker, its_study in self._study_of_busy.items():
                if its_study == study:
                    worker.kill()
            idle = self._idle
            self._idle = []
        for worker in idle:
            worker.close()
