"""How the command line learns that a function is being compiled, without importing the compiler."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

CompilationWatcher = Callable[[str], AbstractContextManager[None]]
"""Given a function's dotted name, returns a context that lasts until the function has been compiled."""

_watchers: list[CompilationWatcher] = []


@contextmanager
def watching_compilation(watcher: CompilationWatcher) -> Iterator[None]:
    """Call the watcher for each function that is not in the cache, within this block."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


@contextmanager
def compilation_of(function_name: str) -> Iterator[None]:
    """Tell the watchers that this block compiles a function, or waits for another process that does."""
    with ExitStack() as stack:
        for watcher in _watchers:
            stack.enter_context(watcher(function_name))
        yield
