"""Standard output and error that never raise, so that a closed pipe or a full disk does not stop a run."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO, cast

_STDOUT = 1
_STDERR = 2
_STANDARD_DESCRIPTORS = (0, _STDOUT, _STDERR)

_outputs: list["SafeStream"] = []
"""The standard output of each `safe_streams` block that is open."""


class SafeStream:
    """Wraps a text stream. After the first failed write it keeps the error, and discards all further text."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        with self._catching_errors():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._catching_errors():
            self._stream.flush()

    def detach_from_stdout(self) -> None:
        """Write through a duplicate of descriptor 1, and redirect descriptor 1 itself to standard error.

        The redirection is permanent, since C buffers and `atexit` handlers can print after the command has ended.
        """
        with suppress(OSError):  # A replacement stream, such as a `StringIO`, has no descriptor.
            if self._stream.fileno() == _STDOUT:
                self.flush()
                self._stream = os.fdopen(os.dup(_STDOUT), "w", encoding="utf-8", closefd=False)
                os.dup2(_STDERR, _STDOUT)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _catching_errors(self) -> Iterator[None]:
        """Record an `OSError` from the block, and redirect the stream's descriptor to the null device."""
        try:
            yield
        except OSError as error:
            self.error = self.error or error
            # Child processes inherit the descriptor, and Python flushes it again at exit.
            with suppress(OSError), open(os.devnull, "wb") as null_device:  # noqa: PTH123
                os.dup2(null_device.fileno(), self._stream.fileno())


@contextmanager
def safe_streams() -> Iterator[SafeStream]:
    """Replace `sys.stdout` and `sys.stderr` by `SafeStream`s within the block, and yield the new `sys.stdout`."""
    _reopen_closed_descriptors()
    originals = sys.stdout, sys.stderr
    with open(os.devnull, "w", encoding="utf-8") as null_device:  # noqa: PTH123
        output = SafeStream(sys.stdout or null_device)
        errors = SafeStream(sys.stderr or null_device)
        sys.stdout = cast(TextIO, output)
        sys.stderr = cast(TextIO, errors)
        _outputs.append(output)
        try:
            yield output
        finally:
            _outputs.pop()
            output.flush()
            errors.flush()
            sys.stdout, sys.stderr = originals


def reserve_stdout() -> None:
    """Redirect all printing to standard error, whether by Python, C or a child process. Call within `safe_streams`."""
    _outputs[-1].detach_from_stdout()
    sys.stdout = sys.stderr


def reserved_stdout() -> SafeStream:
    """Return the stream that still writes to the real standard output after `reserve_stdout`."""
    return _outputs[-1]


def _reopen_closed_descriptors() -> None:
    """Open any closed standard descriptor on the null device.

    Otherwise the next file to be opened would get that descriptor, and with it whatever a library prints.
    """
    descriptor = os.open(os.devnull, os.O_RDWR)
    while descriptor in _STANDARD_DESCRIPTORS:
        os.set_inheritable(descriptor, True)
        descriptor = os.open(os.devnull, os.O_RDWR)
    os.close(descriptor)
