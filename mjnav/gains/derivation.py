"""The derivation of the gains that a scenario with a cruise speed leaves out, each with its reason.

It has four stages, from the innermost loop outwards: `vehicle_gains`, `tracking_gains`, `barrier_range` and
`barrier_height`. Each returns only keys that the scenario leaves out, and needs the earlier stages' keys filled in.
"""

from typing import NamedTuple

import numpy as np

from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.gains import formulas
from mjnav.gains.clearance import AvailableClearance
from mjnav.gains.dynamics import RobotDynamics, handling_of
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.potential import barrier_push
from mjnav.law.tables import POSITION, STATE_SIZE, Law, without_movers
from mjnav.scenario.events import values_set
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_down

SMALLEST_GAIN = 1e-15
_LARGEST_GAIN = 1e12
_STANDOFF_IN_BRAKING_DISTANCES = 1.6
_STANDOFF_FRACTION_ON_ROUTE = 0.5
_STANDOFF_FRACTION_OFF_ROUTE = 0.75
"""The largest fractions of the available clearance that the standoff distance may take up."""
_REPULSION_ON_ROUTE = 0.3
_REPULSION_AT_START = 0.7
"""The strongest repulsion allowed in those places, as fractions of the cruise speed."""
_THROWING_REPULSION = 10.0
"""Repulsion at the start beyond this multiple of the cruise speed winds up the estimates."""
_GOAL_OFFSET = 0.25
"""How far repulsion may hold a robot off its goal, as a fraction of the goal tolerance."""
_EXPLORING_K2_SCALE = 0.05
"""Scales k2 for a wheeled robot that plans from its scans, since swerving swings its corners outwards."""


class Derived(NamedTuple):
    """A derived value, and the reason for it in words."""

    value: float
    reason: str


DerivedKeys = dict[str, Derived]
"""Derived values by their dotted keys, as `--set` names them."""


def vehicle_gains(scenario: Scenario) -> DerivedKeys:
    """Derive the keys of a vehicle's own inner loop."""
    vehicle = scenario.robots[0].vehicle
    assert vehicle
    given = {f"robots.vehicle.{name}" for name in vehicle.model_fields_set}
    reason = "as fast as the vehicle's actuators can follow"
    return {key: Derived(value, reason) for key, value in handling_of(scenario).settings if key not in given}


def tracking_gains(scenario: Scenario, dynamics: RobotDynamics) -> DerivedKeys:
    """Derive the gains that act in free space: the velocity loop, the attraction and the adaptation."""
    speed = _cruise_speed(scenario)
    source = "the robot's own mass" if len(scenario.robots) == 1 else "the mean of the robots' own masses"
    derived_k_v = _k_v(scenario, dynamics)
    k_v = derived_k_v.value if _is_left_out(scenario, "k_v") else scenario.controller.k_v
    k_alpha = formulas.k_alpha(k_v, speed, duration=1000)
    return _only_left_out(
        scenario,
        mass_estimate=Derived(dynamics.mass, source),
        k_v=derived_k_v,
        k1=_k1(scenario, dynamics, k_v),
        k_phi=_rounded(Derived(formulas.k_phi(k_v), "a twentieth of k_v, as in the paper")),
        k_m=_rounded(Derived(dynamics.k_m(k_v), "adapts the mass estimate much more slowly than the velocity loop")),
        k_alpha=_rounded(Derived(k_alpha, "the drag estimate needs 1,000 s of saturation to double the damping")),
    )


def _k_v(scenario: Scenario, dynamics: RobotDynamics) -> Derived:
    """Derive the velocity gain: the paper's bandwidth, unless dead time or noise calls for less."""
    mass = f"{dynamics.lightest_mass:.4g} kg"
    dead_time = f"a dead time of {dynamics.dead_time:.2g} s"
    limits = [
        Derived(formulas.nominal_k_v(dynamics.lightest_mass), f"gives {mass} the paper's bandwidth of 20 rad/s"),
        Derived(dynamics.highest_k_v, f"the highest that is well damped for {mass} with {dead_time}"),
    ]
    noise = scenario.hardware.velocity_noise
    if noise:
        force = dynamics.acceleration * dynamics.mass
        limits.append(Derived(force / (3 * noise), "keeps velocity noise from saturating the force"))
    return _rounded(min(limits))


def _k1(scenario: Scenario, dynamics: RobotDynamics, k_v: float) -> Derived:
    """Derive the attraction gain from the velocity loop's bandwidth and the braking and turning that are available."""
    bandwidth = k_v / dynamics.mass
    if _has_route(scenario):
        tracking = Derived(bandwidth / 2, "as fast as the velocity loop, to keep the speed up at waypoints")
    else:
        tracking = Derived(bandwidth / 8, "makes the final approach four times slower than the velocity loop")
    reason = f"keeps the deceleration at the goal within {dynamics.acceleration:.2g} m/s^2"
    braking = Derived(0.6 * dynamics.acceleration / _cruise_speed(scenario), reason)
    # Near a target its bearing changes at up to about k1. A robot that cannot turn that fast circles the target.
    turn_rate = dynamics.handling.turn_rate
    turning = Derived(turn_rate, f"suits a robot that turns at only {turn_rate:.2g} rad/s")
    return _rounded(min(tracking, braking, turning))


def standoff(scenario: Scenario, dynamics: RobotDynamics, available: AvailableClearance) -> Derived:
    """Derive the standoff distance: the clearance at which one barrier should cancel the attraction (m)."""
    k_v = scenario.controller.k_v
    overhang = dynamics.handling.overhang
    corners = f", and its corners reach {overhang:.2g} m further" if overhang else ""

    braking = dynamics.braking_distance(min(_cruise_speed(scenario), dynamics.handling.top_speed), k_v)
    distance = _STANDOFF_IN_BRAKING_DISTANCES * braking + overhang
    reason = f"the robot needs {braking:.2g} m to brake{corners}"
    if len(scenario.robots) > 1:  # Two robots may meet head on.
        distance *= 2
    moving = scenario.moving
    if moving and moving in scenario.known_sources:  # After stopping, the robot must still back away.
        retreat = dynamics.braking_distance(moving.usual_speed, k_v)
        distance += _STANDOFF_IN_BRAKING_DISTANCES * retreat
        reason += f", and {retreat:.2g} m to back away from an obstacle that moves at {moving.usual_speed:.2g} m/s"

    radius = max(robot.radius for robot in scenario.robots)
    wanted = max(Derived(distance, reason), Derived(radius + overhang, f"that is the robot's radius{corners}"))
    fraction = _STANDOFF_FRACTION_ON_ROUTE if _has_route(scenario) else _STANDOFF_FRACTION_OFF_ROUTE
    allowed = Derived(fraction * available.distance, f"there is {available.distance:.2g} m {available.location}")
    return min(wanted, allowed)


def barrier_range(
    scenario: Scenario, dynamics: RobotDynamics, available: AvailableClearance, separating_tau: float
) -> DerivedKeys:
    """Derive tau from the standoff distance. At `separating_tau` or below, no two barriers overlap."""
    distance, why = standoff(scenario, dynamics, available)
    reason = f"keeps {distance:.2g} m of clearance: {why}"
    kind = scenario.controller_kind
    if not (kind.is_the_law or kind.has_named_states):  # A baseline's repulsion reaches sqrt(tau).
        return _only_left_out(scenario, tau=_rounded(Derived(max((2 * distance) ** 2, SMALLEST_TAU), reason)))
    limits = [Derived(3 * formulas.tau(distance, available.contact_distance), reason)]
    if dynamics.is_ideal and not _has_route(scenario):
        limits.append(Derived(separating_tau, "keeps the barriers from overlapping"))
    tau = max(_rounded(min(limits)), Derived(SMALLEST_TAU, "the smallest value allowed"))
    return _only_left_out(scenario, tau=tau)


def barrier_height(scenario: Scenario, available: AvailableClearance, law: Law) -> DerivedKeys:
    """Derive k2. Barriers overlap, so their summed repulsion is measured on the route, at the start and at the goal."""
    if not _is_left_out(scenario, "k2"):
        return {}
    speed = _cruise_speed(scenario)
    nominal = formulas.k2(speed, law.gains.tau, available.contact_distance)
    limits = [Derived(nominal, "a barrier cancels the goal's attraction at a third of its range")]
    if not scenario.is_world_known and _has_route(scenario) and scenario.body.has_heading:
        limits.append(Derived(_EXPLORING_K2_SCALE * nominal, "low enough that the robot does not swerve in a passage"))

    on_route = _REPULSION_ON_ROUTE * speed
    at_goal = min(2 * law.gains.k1 * _GOAL_OFFSET * scenario.goal_tolerance, on_route)
    places = [
        (available.route_points[:, None], on_route, "low enough to leave the route open"),
        (law.robots["start"][None], _REPULSION_AT_START * speed, "low enough to keep the initial force small"),
        (law.robots["goal"][None], at_goal, "low enough to leave the goal within reach"),
    ]
    for goal in values_set(scenario, "robots.goal"):
        places.append((in_space([goal])[None], at_goal, "low enough to leave the goal of an event within reach"))
    # Repulsion is proportional to k2, so it is measured once, at k2 = 1, with every obstacle sensed.
    unit_law = law._replace(gains=law.gains._replace(k2=1.0), sensed_at=np.empty((0, 0)))
    for positions, allowed, reason in places:
        repulsion = strongest_repulsion(unit_law, positions)
        if repulsion:
            limits.append(Derived(max(allowed / repulsion, SMALLEST_GAIN), reason))

    # Between two walls the repulsions cancel at the start, and may still close the way out.
    repulsion = strongest_repulsion(unit_law, available.route_end_points[:, None])
    if min(limits).value * repulsion > speed:
        k2 = max(_REPULSION_AT_START * speed / repulsion, SMALLEST_GAIN)
        limits.append(Derived(k2, "low enough to leave the route's ends open"))
    return _only_left_out(scenario, k2=_rounded(min(limits)))


def barrier_height_for_first_scan(scenario: Scenario, law: Law) -> DerivedKeys:
    """Lower a derived k2 if a surface in the first scan, which `law` holds, would throw the robot at its start."""
    speed = _cruise_speed(scenario)
    repulsion = strongest_repulsion(law, law.robots["start"][None])
    if repulsion <= _THROWING_REPULSION * speed:
        return {}
    k2 = law.gains.k2 * _REPULSION_AT_START * speed / repulsion
    return {"controller.k2": _rounded(Derived(k2, "low enough to keep the force small after the first scan"))}


def strongest_repulsion(law: Law, positions: Array) -> float:
    """Return the highest speed that the fixed barriers ask of any robot at `positions`, (count, robots, 3), in m/s."""
    fixed = without_movers(law)
    last_leg = len(law.legs) - 1  # On this leg no robot keeps a follower's margin.
    state = np.zeros((len(law.robots), STATE_SIZE))
    strongest = 0.0
    for configuration in positions:
        state[:, POSITION : POSITION + 3] = in_space(configuration)
        strongest = max(strongest, barrier_push(fixed, last_leg, state))
    return strongest


def _cruise_speed(scenario: Scenario) -> float:
    assert scenario.controller.cruise_speed
    return scenario.controller.cruise_speed


def _has_route(scenario: Scenario) -> bool:
    return scenario.robots[0].route is not None


def _is_left_out(scenario: Scenario, name: str) -> bool:
    """Return whether the controller uses this gain, and the scenario gives no value for it."""
    controller = scenario.controller
    if name == "tau":
        return controller.tau is None
    return name not in controller.model_fields_set and name not in scenario.controller_kind.unused_keys


def _only_left_out(scenario: Scenario, **gains: Derived) -> DerivedKeys:
    """Return the gains that the scenario leaves out, by their dotted keys."""
    return {f"controller.{name}": gain for name, gain in gains.items() if _is_left_out(scenario, name)}


def _rounded(gain: Derived) -> Derived:
    """Round a gain down to two digits, within the range that a scenario accepts."""
    return gain._replace(value=min(max(rounded_down(gain.value), SMALLEST_GAIN), _LARGEST_GAIN))
