"""What the `mjnav` program does while it compiles: show progress, and let a second process share the work."""

import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mjnav.cli.console import err
from mjnav.compilation import watching_compilation
from mjnav.support.processes import start_module, usable_cores

_QUIET_SECONDS = 1.0
"""A function that compiles faster than this is not named."""
_SECONDS_TO_EXIT = 2.0


class _Compilations:
    """Counts the functions that a command compiles. The first of them starts the helper process."""

    def __init__(self) -> None:
        self._count = 0
        self._start_time = 0.0
        self._helper: subprocess.Popen[bytes] | None = None

    @contextmanager
    def watch(self, function_name: str) -> Iterator[None]:
        self._count += 1
        if self._count == 1:
            self._start_time = time.monotonic()
            self._helper = _start_helper()
        timer = threading.Timer(_QUIET_SECONDS, self._print_line, (function_name, self._count - 1))
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _print_line(self, function_name: str, done: int) -> None:
        seconds = time.monotonic() - self._start_time
        err.print(f"compiling: {function_name.removeprefix('mjnav.')}, with {done} done, after {seconds:.0f} s")

    def stop_helper(self) -> None:
        """Close the helper's standard input, which tells it to exit, and wait until it has."""
        if self._helper is None:
            return
        try:
            self._helper.communicate(timeout=_SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            self._helper.kill()
            self._helper.wait()


def _start_helper() -> subprocess.Popen[bytes] | None:
    """Start `mjnav.cli.compile_ahead`, if there is a core for it and it can hand over its results."""
    from mjnav.jit.cache import is_cache_writable

    if usable_cores() > 1 and is_cache_writable():
        with suppress(OSError):
            return start_module("mjnav.cli.compile_ahead", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return None


@contextmanager
def assisted_compilation() -> Iterator[None]:
    """Within this block, name each function that is slow to compile, and compile in two processes."""
    compilations = _Compilations()
    try:
        with watching_compilation(compilations.watch):
            yield
    finally:
        compilations.stop_helper()
