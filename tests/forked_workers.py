"""Starts a study's workers by forking, which saves the tests over a second of imports for each worker.

A worker is still a separate, new process that runs the real main loop. It is forked from a server that has only
imported mjnav and run a built-in scenario, so it knows nothing that a test has registered or patched.
"""

import multiprocessing.connection
import os
import runpy
import subprocess
from contextlib import suppress
from types import SimpleNamespace

from mjnav.support import processes

_CONTEXT = multiprocessing.get_context("forkserver")


class ForkedWorker:
    """The part of `subprocess.Popen` that a study uses."""

    def __init__(self, command, *, stdin, stdout, stderr, env, start_new_session):
        assert command[-2] == "-m" and stdin == stdout == subprocess.PIPE and start_new_session
        worker_stdin, own_stdin = _CONTEXT.Pipe(duplex=False)
        own_stdout, worker_stdout = _CONTEXT.Pipe(duplex=False)
        worker_stderr = multiprocessing.connection.Connection(os.dup(2), readable=False)
        streams = [worker_stdin, worker_stdout, worker_stderr]
        self._process = _CONTEXT.Process(target=_run_module, args=(command[-1], streams, env), daemon=True)
        self._process.start()
        self.pid = self._process.pid
        self.returncode = None
        self.stdin = os.fdopen(os.dup(own_stdin.fileno()), "wb")
        self.stdout = os.fdopen(os.dup(own_stdout.fileno()), "rb")
        for connection in (*streams, own_stdin, own_stdout):
            connection.close()

    def poll(self):
        self.returncode = self._process.exitcode
        return self.returncode

    def kill(self):
        self._process.kill()

    def wait(self):
        self._process.join()
        self.stdout.close()
        return self.poll()

    def communicate(self, timeout):
        with suppress(BrokenPipeError):
            self.stdin.close()
        self._process.join(timeout)
        self.poll()


def _run_module(module, streams, environment):
    """Do in the forked process what `python -m module` would do."""
    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, stream in enumerate(streams):
        os.dup2(stream.fileno(), descriptor)
        stream.close()
    runpy.run_module(module, run_name="__main__")


def fork_workers(monkeypatch):
    """Make studies in this process start their workers as `ForkedWorker`s."""
    _CONTEXT.set_forkserver_preload(["tests.warm_worker"])
    monkeypatch.setattr(processes, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": ForkedWorker}))
