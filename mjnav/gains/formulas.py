"""The law's gains, from the physics of the loop. Every formula takes and returns plain numbers, in SI units.

In free space, with the mass m known, the distance e to a target obeys

    m e'' + (k_v + 2 k1 m) e' + 2 k1 (k_v + k_phi) e = 0.

That is a cascade of two loops. The inner loop controls the velocity, with the *bandwidth* k_v / m. The outer loop
controls the position, with the *approach rate* 2 k1. Dead time limits the first, and braking distance the second.

A barrier acts within a *shell* around its obstacle, where d = |x - center|^2 - contact_distance^2 is below tau. The
*contact distance* is the obstacle's radius plus the robot's.
"""

import bisect
import math

_NOMINAL_BANDWIDTH = 20.0
"""The bandwidth of the velocity loop with the paper's gains (rad/s)."""
_EARTH_GRAVITY = 9.81


def dead_time(rate: float | None, delay: float, lag: float) -> float:
    """Return the time from a measurement to its force. A zero-order hold adds half a period on average."""
    return (0.5 / rate if rate else 0.0) + delay + lag


def nominal_k_v(mass: float) -> float:
    """Return the velocity gain that gives the paper's bandwidth. A higher gain only costs force."""
    return _NOMINAL_BANDWIDTH * mass


def highest_k_v(mass: float, dead_time: float) -> float:
    """Return the k_v at which bandwidth times dead time is 0.25.

    The loop is unstable at pi/2. The rest of that margin is left for the stiffness that barriers add.
    """
    return 0.25 * mass / dead_time if dead_time else math.inf


def k_phi(k_v: float) -> float:
    """Return k_phi in the paper's ratio to k_v, since it speeds up the approach by the factor 1 + k_phi / k_v."""
    return k_v / 20


def reaction_time(k_v: float, mass: float, dead_time: float) -> float:
    """Return the time by which the velocity trails the desired velocity."""
    return dead_time + mass / k_v


def braking_distance(speed: float, reaction_time: float, acceleration: float) -> float:
    """Return the distance covered while reacting, and then braking to rest."""
    return speed * reaction_time + speed**2 / (2 * acceleration)


def stoppable_speed(distance: float, reaction_time: float, acceleration: float) -> float:
    """Return the highest speed from which a robot stops within `distance`: the inverse of `braking_distance`."""
    return 2 * distance / (reaction_time + math.sqrt(reaction_time**2 + 2 * distance / acceleration))


def tau(thickness: float, contact_distance: float) -> float:
    """Return the tau (m^2) that gives a shell this thickness."""
    return thickness * (thickness + 2 * contact_distance)


def shell_thickness(tau: float, contact_distance: float) -> float:
    """Return the clearance at which a barrier begins to act: the inverse of `tau`."""
    return tau / (math.sqrt(contact_distance**2 + tau) + contact_distance)


def k2(speed: float, tau: float, contact_distance: float, depth: float = 1 / 3) -> float:
    """Return the k2 at which a barrier cancels an attraction of `speed` where d = depth * tau.

    The default depth is about where the barrier is least stiff.
    """
    slope = 30 * (depth * (1 - depth)) ** 2 / (depth**3 * (10 + depth * (6 * depth - 15))) ** 2
    return speed * tau / (2 * slope * math.sqrt(contact_distance**2 + depth * tau))


def standoff(height: float, speed: float, tau: float, contact_distance: float) -> float:
    """Return the clearance at which a barrier with k2 = `height` cancels an attraction of `speed`."""
    thousandths = bisect.bisect(range(1, 1000), height, key=lambda step: k2(speed, tau, contact_distance, step / 1000))
    return shell_thickness(max(thousandths, 1) / 1000 * tau, contact_distance)


def barrier_rate(k2: float, speed: float, thickness: float) -> float:
    """Return the potential's curvature (1/s) where a barrier cancels an attraction of `speed`.

    There it takes the place of the approach rate. The first term is for a high barrier, which cancels the attraction
    at the edge of its shell, where beta is 10 (1 - d / tau)^3.
    """
    return 2 * math.sqrt(30 * k2 * speed / thickness**3) + 7.5 * speed / thickness


def learning_rate(k_m: float, k_v: float, gravity: float) -> float:
    """Return the rate (1/s) at which the error in a hovering robot's mass estimate decays."""
    return k_m * gravity**2 / k_v


def k_m(k_v: float, mass: float, gravity: float) -> float:
    """Return the k_m for a learning rate of a twentieth of the bandwidth, so that the two loops do not interact.

    Without gravity the robot's own accelerations excite the estimate, and Earth's gravity is taken as their size.
    """
    return k_v / mass / 20 * k_v / max(gravity, _EARTH_GRAVITY) ** 2


def k_alpha(k_v: float, speed: float, duration: float) -> float:
    """Return the k_alpha at which the damping at most doubles within `duration`.

    The drag estimate only grows, and 3/2 of it adds to k_v.
    """
    return k_v / (1.5 * speed**2 * duration)


def stiffness(k1: float, k_v: float, k_phi: float) -> float:
    """Return the force per metre of distance from the target (N/m)."""
    return 2 * k1 * (k_v + k_phi)


def phase_margin(stiffness: float, damping: float, mass: float, dead_time: float) -> float:
    """Return the phase margin (rad) of a mass under a delayed spring and damper. Below zero the loop is unstable."""
    crossover = math.sqrt((damping**2 + math.hypot(damping**2, 2 * mass * stiffness)) / 2) / mass
    return math.atan2(damping * crossover, stiffness) - crossover * dead_time


def forced_amplitude(force: float, frequency: float, stiffness: float, damping: float, mass: float) -> float:
    """Return the amplitude (m) with which a sinusoidal force moves a mass on a spring and damper."""
    return force / math.hypot(stiffness - mass * frequency**2, damping * frequency)
