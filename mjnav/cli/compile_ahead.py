"""A helper process that fills the cache with the code that records, judges and plots a run.

The command that started it compiles MuJoCo's plugins and the stepping loop meanwhile. The two meet only in the cache,
so the command compiles for itself whatever the helper has not reached, and a helper that fails costs only time.
"""

import gc
import os
import sys
import threading

from mjnav.jit.cache import WRITING


def rehearse() -> None:
    """Take a robot that stands at its goal through every stage of a run but the plant.

    Machine code depends only on the types of a function's arguments, so any scenario will do.
    """
    from mjnav.geometry.vector import ZERO
    from mjnav.rollout.recording import record
    from mjnav.rollout.segments import empty_segments, initial_plant_state
    from mjnav.rollout.verdict import judge
    from mjnav.scenario.model import Scenario
    from mjnav.scenario.robot import Robot
    from mjnav.setup.prepare import prepare
    from mjnav.world.clearance import nearest_surface

    scenario = Scenario(robots=(Robot(start=(0, 0), goal=(0, 0)),), duration=1.0)
    setup = prepare(scenario, checks_trip=False)  # The command starts by compiling that check.
    standing = empty_segments(setup, 1)
    standing.start[:] = 0.0
    standing.end[:] = scenario.duration
    standing.leg[:] = setup.initial_leg
    standing.coefficients[:] = 0.0
    standing.coefficients[0, :, :, 0] = initial_plant_state(setup)
    judge(record(setup, "mujoco", [standing]), advise=False)
    nearest_surface(setup.world, ZERO)


def _exit_with_parent() -> None:
    """Exit when the parent closes the pipe or dies, but never in the middle of writing a file."""
    os.read(sys.stdin.fileno(), 1)
    with WRITING:
        os._exit(0)


if __name__ == "__main__":
    gc.disable()  # Compiling creates millions of objects, and little garbage.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    rehearse()
    os._exit(0)  # Freeing those objects would take a second.
