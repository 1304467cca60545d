"""Standard output and error that cannot fail, so that a reader who goes away never stops the work."""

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
    """Passes text on until that fails, and discards it from then on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._stream.flush()

    def leave_stdout(self) -> None:
        """Go on through a descriptor of its own, and point the usual one at standard error for good.

        It is never pointed back, since C's buffers and `atexit` handlers print after the command is over.
        """
        with suppress(OSError):  # A stream that a caller has put in its place may have no descriptor.
            if self._stream.fileno() == _STDOUT:
                self.flush()
                self._stream = os.fdopen(os.dup(_STDOUT), "w", encoding="utf-8", closefd=False)
                os.dup2(_STDERR, _STDOUT)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
            # Child processes inherit the descriptor, and Python flushes it once more on its way out.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def safe_streams() -> Iterator[SafeStream]:
    """Makes `sys.stdout` and `sys.stderr` safe within the block, and yields the first."""
    _reopen_closed_descriptors()
    originals = sys.stdout, sys.stderr
    with open(os.devnull, "w", encoding="utf-8") as nowhere:  # noqa: PTH123
        output = SafeStream(sys.stdout or nowhere)
        errors = SafeStream(sys.stderr or nowhere)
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
    """Inside `safe_streams`, send whatever is printed to standard error: by Python, by C or by a child process."""
    _outputs[-1].leave_stdout()
    sys.stdout = sys.stderr


def reserved_stdout() -> SafeStream:
    """The one way left to reach standard output."""
    return _outputs[-1]


def _reopen_closed_descriptors() -> None:
    """The next file to be opened would take a closed one's number, and get whatever a library prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) in _STANDARD_DESCRIPTORS:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
