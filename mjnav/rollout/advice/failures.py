"""Advice for a run that ends early: in a collision, or because the numerical integration fails."""

import math

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from mjnav.gains import formulas
from mjnav.planning.routes import distances_to_surfaces
from mjnav.rollout.advice.driving import drive_behind_collision
from mjnav.rollout.advice.exploring import advice_if_beams_were_invalid
from mjnav.rollout.advice.localisation import advice_if_mislocated
from mjnav.rollout.advice.noise import noise_behind_collision
from mjnav.rollout.advice.remedies import (
    advice_if_started_in_a_barrier,
    advice_if_too_weak,
    advise,
    advise_retuning,
    has_known_gains,
    poor_damping,
)
from mjnav.rollout.closest import surface_of
from mjnav.rollout.encounters import has_just_appeared
from mjnav.rollout.guarding import advice_if_guard_failed
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import vehicle_models
from mjnav.setup.feasibility import MAX_FIXED_STEPS
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import highest_desired_speed
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.theorem.finding import Finding
from mjnav.world.clearance import MOVER, ROBOT, clearance
from mjnav.world.footprints import placed

_CLEARLY_APART = 0.01
"""An outline is sampled at this spacing (m), so a larger gap shows that it touches nothing."""
_YAW_RATE = 2
"""The yaw rate's column in `Log.vehicle`."""

_SMOOTH_THE_FORCE = "If the extra force chatters, as sign(v) does, or is stiff, smooth it or set simulation.timestep."


def how_not_to_collide(recorder: Recorder, log: Log) -> str:
    """Return the advice for a run that has collided."""
    tuning = Tuning(recorder.setup)
    kind, number = surface_of(recorder.first_touch)
    if kind == MOVER and has_just_appeared(recorder.setup, number, recorder.time):
        return "No setting will do: keep the trip away from where people enter the recording, or change tracks.start."
    advice = advice_if_too_weak(Tuning(recorder.current_setup)) or _advice_if_started_too_fast(tuning, recorder)
    if advice:
        return advice

    standoff = _standoff(tuning)
    robot = int(recorder.first_touch["robot"])
    advice = advice_if_mislocated(recorder.setup, log, robot, standoff)
    if kind not in (MOVER, ROBOT):
        advice = advice or advice_if_beams_were_invalid(tuning.scenario, log, robot)
        advice = advice or _advice_if_footprint_was_clear(recorder, log)
        advice = advice or advice_if_guard_failed(recorder.current_setup, log)
    advice = advice or advice_if_started_in_a_barrier(tuning, log, robot)
    if advice:
        return advice

    diagnosis = poor_damping(tuning)
    noise = noise_behind_collision(tuning, standoff)
    can_stop = tuning.stopping_distance(_expected_speed(tuning)) < _braking_room(tuning)
    if noise and can_stop and not diagnosis:
        return advise(tuning.scenario, noise.sentence, noise.settings)
    drive = drive_behind_collision(tuning, log, robot, float(recorder.first_touch["time"]))
    if not (diagnosis or noise or drive) and kind != MOVER:
        advice = _advice_if_corner_swung(tuning, recorder, log)
        if advice:
            return advice

    diagnosis = diagnosis or _why_it_did_not_stop(tuning, recorder)
    also: Settings = {}
    for sentence, settings in filter(None, (drive, noise)):
        diagnosis += f" {sentence}"
        also |= settings
    return advise_retuning(tuning, diagnosis, slower=True, ended_early=True, also=also)


def _expected_speed(tuning: Tuning) -> float:
    """Return the highest speed that the goal asks for and the body can reach (m/s)."""
    return min(highest_desired_speed(tuning.setup), tuning.dynamics.handling.top_speed)


def _braking_room(tuning: Tuning) -> float:
    """Return the distance that the robot has to stop in (m)."""
    if tuning.scenario.controller.cruise_speed:
        return tuning.stopping_clearance
    return tuning.thinnest_shell(tuning.setup.law.gains.tau)


def _standoff(tuning: Tuning) -> float:
    """Return the clearance that the robot is meant to keep from what it passes (m)."""
    available = tuning.setup.available_clearance
    return min(_braking_room(tuning), available.distance if available else math.inf)


def _advice_if_started_too_fast(tuning: Tuning, recorder: Recorder) -> str | None:
    """Return advice if the robot hit something before any gains could have stopped its initial motion."""
    scenario = tuning.scenario
    dynamics = tuning.dynamics
    robot = int(recorder.first_touch["robot"])
    velocity = scenario.robots[robot].velocity
    speed = math.hypot(*velocity)
    room, _ = clearance(tuning.setup.world, tuning.setup.initial_state, robot, 0.0)
    needed = formulas.braking_distance(speed, tuning.reaction_time, dynamics.acceleration)
    stopping_time = 3 * tuning.reaction_time + speed / dynamics.acceleration
    if needed < room or recorder.first_touch["time"] > stopping_time or not has_known_gains(scenario):
        return None

    diagnosis = f"The robot starts at {speed:.2g} m/s and needs {needed:.2g} m to stop, but has only {room:.2g} m."
    settings, _ = tuning.retuned()
    room_after_reacting = room - speed * tuning.reaction_time
    if scenario.hardware.force_limit and room_after_reacting > room / 4 and not dynamics.handling.dead_time:
        settings["hardware.force_limit"] = rounded_up(dynamics.load + dynamics.mass * speed**2 / room_after_reacting)
    else:
        safe_speed = formulas.stoppable_speed(room / 2, tuning.reaction_time, dynamics.acceleration)
        scale = rounded_down(safe_speed / speed, 1)
        settings[f"robots.{robot}.velocity"] = [float(f"{scale * component:.2g}") for component in velocity]
    return advise(scenario, diagnosis, settings)


def _advice_if_footprint_was_clear(recorder: Recorder, log: Log) -> str | None:
    """Return advice if a robot hit a fixed surface while its footprint at rest was clear of every one."""
    setup = recorder.setup
    robot = int(recorder.first_touch["robot"])
    vehicle = setup.vehicles[robot] if setup.vehicles else None
    if not (vehicle and vehicle.footprint):
        return None
    sample = min(int(np.searchsorted(log.time, recorder.first_touch["time"])), len(log.time) - 1)
    forward, _, up = Rotation.from_quat(log.attitude[sample, robot], scalar_first=True).as_matrix().T
    corners = placed(vehicle.footprint.corners, log.position[sample, robot], math.atan2(forward[1], forward[0]))
    outline = shapely.segmentize(shapely.LinearRing(corners), _CLEARLY_APART)
    gap = float(distances_to_surfaces(setup.world, shapely.get_coordinates(outline)).min())
    lean = vehicle.footprint.top * math.hypot(up[0], up[1])
    if gap <= _CLEARLY_APART:
        return None
    if not vehicle.model.moving_joints:
        return _advice_if_leaning(gap, lean)
    if gap <= _CLEARLY_APART + lean:
        return None
    return (
        f"A jointed part had moved beyond the robot's footprint at rest, which was still {gap:.2g} m clear. The "
        "controller knows only that footprint: give the part room with the waypoints of a route, or hold it still."
    )


def _advice_if_leaning(gap: float, lean: float) -> str | None:
    """Return advice if a rigid robot's top, displaced by `lean` (m), explains a hit with its footprint `gap` clear."""
    if lean < gap / 2:
        return None
    return (
        f"The robot's footprint was still {gap:.2g} m clear, but its tilt had moved its top by {lean:.2g} m, which "
        "counts against the clearance on every side. Check that it stands level: a caster may be missing or too "
        "short, or its centre of mass too high."
    )


def _advice_if_corner_swung(tuning: Tuning, recorder: Recorder, log: Log) -> str | None:
    """Return advice if a wheeled robot hit something by turning, and not by driving at it."""
    scenario = tuning.scenario
    overhang = tuning.dynamics.handling.overhang
    if not overhang or tuning.dynamics.handling.weakness:
        return None
    robot = int(recorder.first_touch["robot"])
    sample = min(int(np.searchsorted(log.time, recorder.first_touch["time"])), len(log.time) - 1)
    turn_rate = abs(float(log.vehicle[sample, robot, _YAW_RATE]))
    radius = scenario.robots[robot].radius
    reach = radius + overhang
    if turn_rate * reach <= 2 * np.linalg.norm(log.velocity[sample, robot]):
        return None

    diagnosis = (
        f"The robot had no room to turn: its corners sweep a radius of {reach:.2g} m, "
        f"and its half width is {radius:.2g} m."
    )
    if not has_known_gains(scenario):
        return f"{diagnosis} Have your controller return a Twist that reverses or moves away before it turns."
    diagnosis += " A slower turn can be stopped in time."
    return advise(scenario, diagnosis, {"robots.vehicle.max_turn_rate": rounded_down(turn_rate / 3)})


def _why_it_did_not_stop(tuning: Tuning, recorder: Recorder) -> str:
    """Return a diagnosis that names each limit which takes up much of the room to stop in."""
    scenario = tuning.scenario
    hardware = scenario.hardware
    dynamics = tuning.dynamics
    if dynamics.handling.weakness:
        action = "stop" if scenario.body.takes_twists else "turn its thrust"
        return f"The vehicle could not {action} in time. {dynamics.handling.weakness}"
    if hardware.obstacle_range == 0:
        return "With an obstacle_range of 0 the robot senses nothing."

    speed = _expected_speed(tuning)
    stopping_distance = tuning.stopping_distance(speed)
    significant = min(stopping_distance, _braking_room(tuning)) / 3
    causes = []
    # A user's controller chooses its own speed, and a body's own dead time is no setting of the scenario.
    is_delayed = dynamics.dead_time > dynamics.handling.dead_time or has_known_gains(scenario)
    if is_delayed and 2 * dynamics.dead_time * speed > significant:
        causes.append(f"a dead time of {dynamics.dead_time:.2g} s")
    if hardware.force_limit and recorder.totals["saturated_time"]:
        causes.append(f"a force_limit of {hardware.force_limit:g} N")
    if hardware.obstacle_range and hardware.obstacle_range < 2 * stopping_distance:
        causes.append(f"an obstacle_range of {hardware.obstacle_range:g} m")
    if not scenario.is_world_known:
        causes.append("only its lidar to see by")
    with_causes = f", with {' and '.join(causes)}" if causes else ""

    if not has_known_gains(scenario):
        return f"The controller did not stop the robot in time{with_causes}."
    if stopping_distance < _braking_room(tuning) / 2 and not recorder.totals["saturated_time"]:
        return f"The barriers did not stop the robot in time{with_causes}."
    return f"The barriers could not stop the robot from {speed:.2g} m/s in time{with_causes}."


def how_to_converge(setup: Setup, findings: list[Finding]) -> str:
    """Return the advice for a run whose numerical integration has failed."""
    scenario = setup.scenario
    tuning = Tuning(setup)
    advice = advice_if_too_weak(tuning)
    if advice:
        return advice
    if scenario.simulation.timestep:
        return shorten_the_step(setup)
    noise = noise_behind_collision(tuning, _standoff(tuning))
    if noise and not poor_damping(tuning):
        return advise(scenario, noise.sentence, noise.settings)

    if setup.has_python_dynamics:
        advice = "The controller chatters, or is too stiff or unbounded: smooth it, or set hardware.rate."
        return f"{advice} {_SMOOTH_THE_FORCE}" if scenario.force else advice
    if scenario.hardware.force_limit and not scenario.hardware.rate:
        diagnosis = "The estimates wound up while the force was saturated: set hardware.rate, or ask for less force."
    elif scenario.force:
        return _SMOOTH_THE_FORCE
    else:
        causes = [finding.evidence for finding in findings if not finding.holds and finding.stake == "comfort"]
        diagnosis = f"{causes[0]}." if causes else "The equations are too stiff."
    return advise_retuning(tuning, diagnosis, slower=True, ended_early=True)


def shorten_the_step(setup: Setup) -> str:
    """Return the advice for a run whose result depends on its fixed step."""
    scenario = setup.scenario
    tuning = Tuning(setup)
    gains = setup.law.gains
    speed = highest_desired_speed(setup) + max(math.hypot(*robot.velocity) for robot in scenario.robots)
    velocity_loop_rate = gains.k_v / tuning.dynamics.lightest_mass
    barrier_rate = formulas.barrier_rate(gains.k2, speed, tuning.thinnest_shell(gains.tau))
    step_for_gains = 0.5 / (velocity_loop_rate + barrier_rate)
    present = scenario.simulation.timestep or math.inf

    if not any(model.timestep for model in vehicle_models(scenario)):
        diagnosis = "The fixed step is too long for these gains. Leave it out, for error control, or shorten it."
        step = min(step_for_gains, present / 4)
    elif step_for_gains < present:  # Contacts need a fixed step, so it cannot be left out.
        diagnosis = "The fixed step is too long for these gains."
        step = min(step_for_gains, present / 2)
    else:
        diagnosis = "Wheels slip a little differently at each step size. Shorten the step until the results agree."
        step = present / 2
    step = max(step, 2 * scenario.duration / MAX_FIXED_STEPS)
    return advise(scenario, diagnosis, {"simulation.timestep": rounded_down(step, 1)})
