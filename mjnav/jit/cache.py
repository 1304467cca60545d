"""The disk cache of machine code, which all processes share.

There is one file for each function, fingerprint, signature and processor. A file starts with a checksum, because
running damaged machine code crashes the process. A cache that is damaged, read-only or on a full disk costs only the
time to compile.
"""

import functools
import hashlib
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.compiler import CompileResult

from mjnav.compilation import compilation_of
from mjnav.jit.fingerprints import describe_type, short_hash

WRITING = threading.Lock()
"""Held while a file is written. A process that exits abruptly takes it first, so as to leave no partial file."""
_CHECKSUM_BYTES = 32
_LOCK_TIMEOUT = 300.0
"""How long to wait (s) for another process that is compiling the same function. It may have been suspended."""


class CachingCompiler:
    """Wraps the compiler inside a Numba dispatcher or C callback, and consults the cache before it."""

    def __init__(self, compiler: Any) -> None:
        self._compiler = compiler
        self._context = compiler.targetdescr.target_context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._compiler, name)

    def compile(self, argument_types: tuple[Any, ...], return_type: Any) -> CompileResult:
        """Return the function's machine code for these types, from the cache if it is there."""
        folder = _cache_folder()
        if folder is None:
            with self._announced():
                return self._compiler.compile(argument_types, return_type)
        path = folder / self._file_name(argument_types, return_type)
        result = self._load(path, argument_types)
        if result is not None:
            return result
        with self._announced(), _locked(path):
            result = self._load(path, argument_types)  # Another process may have compiled it during the wait.
            if result is None:
                result = self._compiler.compile(argument_types, return_type)
                with WRITING:
                    _save(path, result)
        return result

    def _announced(self) -> AbstractContextManager[None]:
        """Tell the user that there is a wait, and return the context in which to compile."""
        _announce_compilation()
        function = self._compiler.py_func
        return compilation_of(f"{function.__module__}.{function.__name__}")

    def _file_name(self, argument_types: tuple[Any, ...], return_type: Any) -> str:
        """Return `function-processor-hash.nbc`. The hash covers the qualified name, which ends in the fingerprint."""
        function = self._compiler.py_func
        platform, processor, features = self._context.codegen().magic_tuple()
        signature = [describe_type(each) for each in (*argument_types, return_type)]
        key = repr([function.__qualname__, type(self._compiler).__name__, signature, platform, features])
        return f"{function.__name__.strip('<>')}-{processor}-{short_hash(key)}.nbc"

    def _load(self, path: Path, argument_types: tuple[Any, ...]) -> CompileResult | None:
        """Return the machine code in the file, or None if the file is missing, damaged or for other types."""
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None
        try:
            saved_types, saved_result = pickle.loads(payload)
        except Exception:  # The file refers to a class that has since moved, and importing it can raise anything.
            return None
        if saved_types != tuple(argument_types):
            return None
        return CompileResult._rebuild(self._context, *saved_result)


def _save(path: Path, result: CompileResult) -> None:
    """Write the file atomically, if the code can be cached and the folder can be written."""
    if result.library.has_dynamic_globals:  # The code contains addresses that are only valid in this process.
        return
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        payload = serialize.dumps((tuple(result.signature.args), result._reduce()))
        partial.write_bytes(_checksum(path, payload) + payload)
        partial.replace(path)
    except (OSError, TypeError, pickle.PicklingError):
        pass
    finally:
        with suppress(OSError):
            partial.unlink()


def _checksum(path: Path, payload: bytes) -> bytes:
    """Return the SHA-256 of the file's name and contents, so that a file under the wrong name is rejected too."""
    return hashlib.sha256(path.name.encode() + payload).digest()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Make other processes wait for this file instead of compiling it too. The block runs even if locking fails."""
    from filelock import FileLock  # It is slow to import, and a warm cache never needs it.

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # A timeout is an OSError too.
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=_LOCK_TIMEOUT))
        yield


def is_cache_writable() -> bool:
    """Return whether what one process compiles can reach another."""
    folder = _cache_folder()
    return folder is not None and os.access(folder, os.W_OK)


def _cache_folder() -> Path | None:
    """Return the cache's folder, creating it if necessary. Return None if it cannot be created."""
    try:
        if os.environ.get("MJNAV_CACHE"):
            folder = Path(os.environ["MJNAV_CACHE"])
        else:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mjnav"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # The second is raised for a user with no home folder.
        return None
    return folder


@functools.cache
def _announce_compilation() -> None:
    """Tell the user, once, why there is a wait."""
    print("mjnav: compiling for this machine, which can take a minute the first time.", file=sys.stderr, flush=True)
