"""Standard output and error that cannot fail, so that a reader who goes away never stops the work."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO, cast

_STANDARD_DESCRIPTORS = (0, 1, 2)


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
        try:
            yield output
        finally:
            output.flush()
            errors.flush()
            sys.stdout, sys.stderr = originals


def _reopen_closed_descriptors() -> None:
    """The next file to be opened would take a closed one's number, and get whatever a library prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) in _STANDARD_DESCRIPTORS:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
