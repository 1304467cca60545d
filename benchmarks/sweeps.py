"""A sweep's speed on two jobs against one, its cost beside bare runs, and its memory as it grows.

Sweeps are timed whole: drawing the starts, starting the workers, the rollouts, the table and the report.
"""

import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

import psutil

import mjnav

STARTS = 1000
BARE_SHARE = 4
FEW = 1_000
MANY = 10_000


def measure() -> dict[str, float]:
    scenario = mjnav.load("spheres2d")
    mjnav.sweep(scenario, starts=2)  # anything still to be compiled
    one_job, result = _timed_sweep(scenario, jobs=1)
    two_jobs, _ = _timed_sweep(scenario, jobs=2)
    bare = _bare_seconds(scenario, [[row["start_x"], row["start_y"]] for row in result[::BARE_SHARE]])
    few, many = (_in_new_process(count) for count in (FEW, MANY))
    return {
        "two jobs, times as fast as one (target 1.7)": one_job / two_jobs,
        "a rollout in a sweep / a bare run (limit 1.3)": one_job / STARTS / bare,
        "memory for 10,000 rollouts / 1,000": many[0] / few[0],
        "the same in a worker": many[1] / few[1],
    }


def _timed_sweep(scenario: mjnav.Scenario, jobs: int) -> tuple[float, list[dict[str, float]]]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = mjnav.sweep(scenario, starts=STARTS, jobs=jobs, out=folder)
        return time.perf_counter() - began, result.rows


def _bare_seconds(scenario: mjnav.Scenario, starts: list[list[float]]) -> float:
    """Return the mean time (s) of `mjnav.run` alone, from the given starts."""
    scenarios = [scenario.updated({"robots.0.start": start}) for start in starts]
    mjnav.run(scenario)
    began = time.perf_counter()
    for each in scenarios:
        mjnav.run(each)
    return (time.perf_counter() - began) / len(scenarios)


def _in_new_process(count: int) -> tuple[int, int]:
    """Measure a sweep's memory in a new process, since Python keeps the memory that it has freed."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_peak_memory, count).result()


def _peak_memory(count: int) -> tuple[int, int]:
    """Return the peak memory (bytes) of the process that runs the sweep, and of its largest worker."""
    robots = [{"start": [-2, 0.2], "goal": [2, 0]}]
    obstacles = [{"center": [0, 0], "radius": 0.5}]
    scenario = mjnav.Scenario(duration=0.1, robots=robots, obstacles=obstacles)
    peaks = [0, 0]
    finished = threading.Event()

    def watch() -> None:  # getrusage would also count the process that this one was spawned from
        process = psutil.Process()
        while not finished.wait(0.05):
            peaks[0] = max(peaks[0], process.memory_info().rss)
            with suppress(psutil.Error):
                peaks[1] = max([peaks[1], *(worker.memory_info().rss for worker in process.children())])

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        mjnav.sweep(scenario, starts=count, jobs=2, out=folder)
    finished.set()
    return peaks[0], peaks[1]
