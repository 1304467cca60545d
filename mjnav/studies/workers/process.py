"""Worker processes.

They are fresh interpreters on a pair of pipes. `multiprocessing` would run a user's unguarded script again in each,
and its pools cannot tell which task killed a worker.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from mjnav.errors import SetupError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ATTEMPTS = 2
"""A worker may be killed from outside, so only a second death is blamed on the rollout."""


class WorkerDied(Exception):
    """Its message says how."""


class _Worker:
    def __init__(self) -> None:
        environment = _ONE_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "mjnav.studies.workers.serving"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._is_ready = False

    def ask(self, request: bytes) -> bytes:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            self._is_ready = self._is_ready or pickle.load(replies)
            pickle.dump(request, requests)
            requests.flush()
            return pickle.load(replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
        if not self._is_ready:
            raise SetupError(f"a worker could not start: it {self._ending}. Check that {sys.executable} can run mjnav")
        raise WorkerDied(self._ending)

    @property
    def _ending(self) -> str:
        status = self._process.returncode
        if status >= 0:
            return f"exited with status {status}"
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=5)
        self.kill()
        self._process.wait()


class Pool:
    """Has a process for each thread that is asking."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock, self._is_closed = threading.Lock(), False

    def ask(self, request: bytes) -> bytes | WorkerDied:
        for _ in range(_ATTEMPTS):
            worker = self._take()
            try:
                reply = worker.ask(request)
            except WorkerDied as error:
                death = error
                continue
            finally:
                with self._lock:
                    self._busy.remove(worker)
            with self._lock:
                self._idle.append(worker)
            return reply
        return death

    def _take(self) -> _Worker:
        with self._lock:
            if self._is_closed:
                raise SetupError("the workers have been stopped")
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        return worker

    def interrupt(self) -> None:
        """End the rollouts under way, and take no more."""
        with self._lock:
            self._is_closed = True
            for worker in self._busy:
                worker.kill()

    def retire_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.close()
