"""Advice for a run that is cut short: by a collision, or by numbers that fail."""

import math

from mjnav.gains import formulas as gains
from mjnav.rollout.advice.remedies import advise, badly_damped, cannot_hover, has_known_gains, retuned
from mjnav.rollout.closest import surface_of
from mjnav.rollout.encounters import has_just_appeared
from mjnav.rollout.recorder import Recorder
from mjnav.setup.feasibility import MOST_FIXED_STEPS
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import highest_desired_speed
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.theorem.finding import Finding
from mjnav.world.clearance import MOVER, clearance


def how_not_to_collide(recorder: Recorder) -> str:
    tuning = Tuning(recorder.setup)
    kind, number = surface_of(recorder.first_touch)
    if kind == MOVER and has_just_appeared(recorder.setup, number, recorder.time):
        return "No setting will do: keep the trip away from where people enter the recording, or change tracks.start."
    if advice := cannot_hover(tuning) or _starts_too_fast(tuning, recorder):
        return advice
    diagnosis = badly_damped(tuning) or _why_it_did_not_stop(tuning, recorder)
    return retuned(tuning, diagnosis, slower=True)


def _starts_too_fast(tuning: Tuning, recorder: Recorder) -> str | None:
    """The advice, if the robot hit something before any gains could have taken away its initial speed."""
    scenario = tuning.scenario
    robot = int(recorder.first_touch["robot"])
    speed = math.hypot(*scenario.robots[robot].velocity)
    room = clearance(tuning.setup.world, tuning.setup.initial_state, robot, 0.0)[0]
    needed = gains.braking_distance(speed, tuning.reaction_time, tuning.dynamics.acceleration)
    stopping_time = 3 * tuning.reaction_time + speed / tuning.dynamics.acceleration
    if needed < room or recorder.first_touch["time"] > stopping_time or not has_known_gains(scenario):
        return None
    diagnosis = f"It starts at {speed:.2g} m/s, and needs {needed:.2g} m to stop with {room:.2g} m clear around it."
    settings = tuning.retuned()[0]
    left = room - speed * tuning.reaction_time
    if scenario.hardware.force_limit and left > room / 4 and not tuning.dynamics.handling.dead_time:
        settings["hardware.force_limit"] = rounded_up(tuning.dynamics.load + tuning.dynamics.mass * speed**2 / left)
    else:
        share = rounded_down(
            gains.stoppable_speed(room / 2, tuning.reaction_time, tuning.dynamics.acceleration) / speed, 1
        )
        settings[f"robots.{robot}.velocity"] = [float(f"{share * v:.2g}") for v in scenario.robots[robot].velocity]
    return advise(scenario, diagnosis, settings)


def _why_it_did_not_stop(tuning: Tuning, recorder: Recorder) -> str:
    hardware = tuning.scenario.hardware
    if tuning.dynamics.handling.weakness:
        failed_to = "stop" if tuning.scenario.has_a_floor else "turn its thrust"
        return f"The vehicle could not {failed_to} in time. {tuning.dynamics.handling.weakness}"
    if hardware.obstacle_range == 0:
        return "With an obstacle_range of 0 it senses nothing."
    causes = [f"a dead time of {tuning.dynamics.dead_time:.2g} s"] if tuning.dynamics.dead_time else []
    if hardware.force_limit and recorder.totals["saturated_time"]:
        causes.append(f"a force_limit of {hardware.force_limit:g} N")
    if hardware.obstacle_range:
        causes.append(f"an obstacle_range of {hardware.obstacle_range:g} m")
    if lidar := tuning.scenario.lidar:
        causes.append(f"a lidar of {lidar.beams} beams and {lidar.range:g} m at {lidar.rate:g} Hz")
    if hardware.position_noise or hardware.velocity_noise:
        causes.append("noise")
    hindered = f", with {' and '.join(causes)}" if causes else ""
    return f"The barriers could not stop it in time{hindered}."


def how_to_converge(setup: Setup, findings: list[Finding]) -> str:
    scenario = setup.scenario
    tuning = Tuning(setup)
    if advice := cannot_hover(tuning):
        return advice
    if scenario.simulation.timestep:
        return shorten_the_step(setup)
    if scenario.hardware.force_limit and not scenario.hardware.rate:
        diagnosis = "The estimates wound up while the force was saturated: set hardware.rate, or ask for less force."
    else:
        causes = [finding.evidence for finding in findings if not finding.holds and finding.stake == "comfort"]
        diagnosis = f"{causes[0]}." if causes else "The equations are too stiff."
    return retuned(tuning, diagnosis, slower=True)


def shorten_the_step(setup: Setup) -> str:
    """To one that follows both the velocity loop and the barriers."""
    tuning = Tuning(setup)
    scenario = setup.scenario
    law = setup.law.gains
    speed = highest_desired_speed(setup)
    speed += max(math.hypot(*robot.velocity) for robot in scenario.robots)
    fastest = law.k_v / tuning.dynamics.lightest_mass + gains.barrier_rate(
        law.k2, speed, tuning.thinnest_shell(law.tau)
    )
    step = min(0.5 / fastest, (scenario.simulation.timestep or math.inf) / 4)
    step = max(step, 2 * scenario.duration / MOST_FIXED_STEPS)
    diagnosis = "The fixed step is too long for these gains. Leave it out, for error control, or shorten it."
    return advise(scenario, diagnosis, {"simulation.timestep": rounded_down(step, 1)})
