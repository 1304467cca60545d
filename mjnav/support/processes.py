"""Starting another Python process that runs one of mjnav's modules."""

import os
import subprocess
import sys

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_module(module: str, *, stdout: int, stderr: int | None = None) -> subprocess.Popen[bytes]:
    """Run a module in a new interpreter, with this one's import path and a pipe as its standard input."""
    environment = _ONE_THREAD | dict(os.environ)
    environment["PYTHONPATH"] = os.pathsep.join(path or "." for path in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        env=environment,
        start_new_session=True,  # Ctrl-C is for the parent to handle.
    )
