"""Measuring time and memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import mjnav

_SPAWN = multiprocessing.get_context("spawn")


def case(name: str, overrides: dict[str, Any] | None = None) -> mjnav.Scenario:
    return mjnav.load(Path(__file__).parents[1] / "tests" / "cases" / f"{name}.toml", overrides)


def seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def warm_seconds(call: Callable[[], object], repeats: int = 9) -> float:
    """Return the shortest time (s) of several calls, after one warm-up call."""
    call()
    return min(seconds(call) for _ in range(repeats))


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # Unlike ru_maxrss, this does not include the parent's peak.
        return result, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a function in a new process. Return its result and the process's peak memory (MB)."""
    with ProcessPoolExecutor(1, _SPAWN) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def on_all_cores(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor(mp_context=_SPAWN) as pool:
        return list(pool.map(function, items))
