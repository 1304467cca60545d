"""The law's gains, from the physics of the loop. Every formula takes and gives plain numbers, in SI units.

With nothing near and the mass m known, the distance e to a target obeys

    m e'' + (k_v + 2 k1 m) e' + 2 k1 (k_v + k_phi) e = 0.

That is two loops. The inner one closes the velocity at the *bandwidth* k_v / m, and the outer one closes the distance
at the *approach rate* 2 k1. Dead time limits the first, and the room to brake in limits the second.
"""

import bisect
import math

_PAPERS_BANDWIDTH = 20.0
_EARTHS_GRAVITY = 9.81


def dead_time(rate: float | None, delay: float, lag: float) -> float:
    """From a measurement to its force. A command that is held for a period is half a period late on average."""
    return (0.5 / rate if rate else 0.0) + delay + lag


def highest_k_v(mass: float, dead_time: float) -> float:
    """The loop is unstable once bandwidth times dead time is pi/2. A quarter leaves the rest for the barriers."""
    return 0.25 * mass / dead_time if dead_time else math.inf


def k_v(mass: float, dead_time: float) -> float:
    """As high as the dead time allows, up to the paper's bandwidth: more only costs force."""
    return min(_PAPERS_BANDWIDTH * mass, highest_k_v(mass, dead_time))


def k_phi(k_v: float) -> float:
    """It speeds up the approach by the factor 1 + k_phi / k_v, so it keeps the paper's ratio to k_v."""
    return k_v / 20


def reaction_time(k_v: float, mass: float, dead_time: float) -> float:
    """How far the velocity trails the one that is wanted."""
    return dead_time + mass / k_v


def braking_distance(speed: float, reaction_time: float, acceleration: float) -> float:
    return speed * reaction_time + speed**2 / (2 * acceleration)


def speed_for(distance: float, reaction_time: float, acceleration: float) -> float:
    """The inverse of `braking_distance`."""
    return 2 * distance / (reaction_time + math.sqrt(reaction_time**2 + 2 * distance / acceleration))


def tau(shell: float, touching: float) -> float:
    """For a shell of this thickness, where `touching` is the obstacle's radius plus the robot's."""
    return shell * (shell + 2 * touching)


def shell(tau: float, touching: float) -> float:
    """The inverse of `tau`: the shell's thickness in metres."""
    return tau / (math.sqrt(touching**2 + tau) + touching)


def k2(speed: float, tau: float, touching: float, depth: float = 1 / 3) -> float:
    """The barrier that cancels a pull of `speed` where d is `depth` times tau. That is about where it is softest."""
    slope = 30 * (depth * (1 - depth)) ** 2 / (depth**3 * (10 + depth * (6 * depth - 15))) ** 2
    return speed * tau / (2 * slope * math.sqrt(touching**2 + depth * tau))


def standoff(height: float, speed: float, tau: float, touching: float) -> float:
    """The clearance at which a barrier whose k2 is `height` cancels a pull of `speed`."""
    depth = bisect.bisect(range(1, 1000), height, key=lambda part: k2(speed, tau, touching, part / 1000)) / 1000
    return shell(max(depth, 1e-3) * tau, touching)


def barrier_rate(k2: float, speed: float, shell: float) -> float:
    """What the approach rate becomes where a barrier cancels a pull of `speed`: the potential's curvature there.

    The first term is for a high barrier, which does so at its edge, where beta is 10 (1 - d / tau)^3.
    """
    return 2 * math.sqrt(30 * k2 * speed / shell**3) + 7.5 * speed / shell


def learning_rate(k_m: float, k_v: float, gravity: float) -> float:
    """The rate at which a hovering robot's error in its mass estimate decays."""
    return k_m * gravity**2 / k_v


def k_m(k_v: float, mass: float, gravity: float) -> float:
    """A learning rate of a twentieth of the bandwidth, so that the two loops do not fight.

    Without gravity the robot's own accelerations drive the estimate, and Earth's gravity stands in for them.
    """
    return k_v / mass / 20 * k_v / max(gravity, _EARTHS_GRAVITY) ** 2


def k_alpha(k_v: float, speed: float, duration: float) -> float:
    """The drag estimate only grows, and 3/2 of it adds to k_v. At worst it may double k_v by the end of the run."""
    return k_v / (1.5 * speed**2 * duration)


def stiffness(k1: float, k_v: float, k_phi: float) -> float:
    """The force with which the law answers a metre of distance from its target."""
    return 2 * k1 * (k_v + k_phi)


def phase_margin(stiffness: float, damping: float, mass: float, dead_time: float) -> float:
    """Of a mass under a late spring and damper, in radians. Below zero it swings for ever."""
    crossover = math.sqrt((damping**2 + math.hypot(damping**2, 2 * mass * stiffness)) / 2) / mass
    return math.atan2(damping * crossover, stiffness) - crossover * dead_time


def sway(force: float, frequency: float, stiffness: float, damping: float, mass: float) -> float:
    """How far a sinusoidal force moves a mass under a spring and damper."""
    return force / math.hypot(stiffness - mass * frequency**2, damping * frequency)
