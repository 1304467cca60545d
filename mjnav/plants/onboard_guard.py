"""The guard as a plain object, for a robot's own control loop. It runs the same stage as `ticks.py`."""

import numpy as np
from numpy.typing import ArrayLike

from mjnav.controllers.protocol import Twist
from mjnav.errors import InputError, UserCodeError
from mjnav.jit import Array, compiled
from mjnav.jit.closures import NO_CLOSURE
from mjnav.plants.commands import CommandWriter
from mjnav.plants.onboard_loop import OnboardLoop
from mjnav.plants.ticks import Sampler, fit_commands_to_wheels, guard_commands
from mjnav.scenario.model import Scenario
from mjnav.sensing.obstacle_range import detect_obstacles


@compiled
def _run_guard(sampler: Sampler) -> None:
    """Run the stages of a tick that follow the controller, on a measured state."""
    detect_obstacles(sampler.detector, sampler.state, 0.0)
    fit_commands_to_wheels(sampler, 1 / sampler.rate)
    guard_commands(sampler)


class Guard(OnboardLoop):
    """Command in, safe command out. It is the code that `mjnav.run` calls after the controller, on each tick.

    It remembers what it has returned, so call `step` once in each period of `hardware.rate`, and send the result.

    Args:
        scenario: It gives the `[guard]`, the `[hardware]`, the robot and the obstacles. The true mass and drag play
            no part.
    """

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"Guard needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
        if not scenario.guard:
            raise InputError("guard: the scenario has no [guard] to state the bounds: add that table")
        super().__init__(scenario)

    def step(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        command: ArrayLike | Twist,
        *,
        heading: float | None = None,
        turn_rate: float = 0.0,
        scan: ArrayLike | None = None,
        scan_angles: ArrayLike | None = None,
    ) -> Array | Twist:
        """Return the command to send for the next period: the one given if it is safe, and otherwise a replacement.

        Args:
            position: As measured, of the shape (dimension,). For a wheeled robot, midway between the driven wheels.
            velocity: Of the same shape, along the world's axes and not the robot's.
            command: A force in newtons, or for a wheeled robot a `Twist`. Such a robot's force is first converted to a
                twist, as in a run.
            heading: In radians from +x. A wheeled robot must give it.
            turn_rate: A wheeled robot's measured turn rate, positive to the left (rad/s).
            scan: As for `AdaptiveLaw.step`. A wheeled robot is stopped once its scans cease to arrive.
            scan_angles: As for `AdaptiveLaw.step`.

        Returns:
            For a sphere a force, in the shape of `position`. For a wheeled robot a `Twist`.
        """
        takes_twists = self._setup.body.takes_twists
        if takes_twists and heading is None:
            raise InputError("heading: the guard must know which way a wheeled robot faces: give it in radians")
        sampler = self._ticks.sampler
        if takes_twists and not isinstance(command, Twist):
            sampler = self._twist_sampler
        try:
            CommandWriter(self._setup, sampler.commands).write(0, command)
        except UserCodeError as error:
            raise InputError(f"command: {error}") from None
        sampler.headings[:, 0] = self._checked_angles("heading", 0.0 if heading is None else heading, "radians")
        sampler.headings[:, 1] = self._checked_angles("turn_rate", turn_rate, "radians per second")
        self._measure(position, velocity, scan, scan_angles)
        _run_guard(sampler._replace(footprint_monitor=NO_CLOSURE))  # Only a built-in controller has the monitor.
        self._advance(1 / sampler.rate)
        self._warn_if_first_step_is_unproved()
        if takes_twists:
            return Twist(*sampler.sent["twist"][0].tolist())
        return sampler.sent["force"][0, : self._setup.scenario.dimension].reshape(np.shape(position)).copy()

    @property
    def correction(self) -> float:
        """How much the last step changed the command: a force in newtons, or a wheeled robot's corner speed in m/s."""
        return float(self._ticks.sampler.corrections[0])

    @property
    def active(self) -> bool:
        """Whether the last step changed the command."""
        return self.correction > 0
