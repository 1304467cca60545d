"""The readouts of the video's dashboard and of the viewer, as text."""

import math
from decimal import ROUND_FLOOR, Context, Decimal

from mjnav.rollout.result import Verdict
from mjnav.support.numbers import ceiled
from mjnav.visuals import vehicles
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.timing import VideoTiming


def extra_readings(animation: Animation, time: float) -> dict[str, str]:
    """Return the readings that only a vehicle, a guard, a comparison or a fleet has, by name."""
    readings: dict[str, str] = {}
    if animation.primary.vehicle:
        readings |= vehicles.readings(animation.primary.rollout, animation.primary.sample(time))
    readings |= _guard_reading(animation.primary, time)
    gap = animation.gap(time)
    if gap:
        now, most = gap
        readings |= {"plant gap": _small_length(now), "max so far": _small_length(most)}
    if animation.is_fleet:
        leader = animation.primary.leader(time)
        count = animation.robot_count
        readings |= {"leader": f"robot {leader}" if leader < count else "none", "arrived": f"{leader} of {count}"}
    return readings


def brief_readings(animation: Animation, timing: VideoTiming, time: float) -> dict[str, str]:
    """Return the readings of the small HUD, by name."""
    run = animation.primary
    readings = {"time": seconds(time, timing.end)}
    if not timing.is_still:
        readings["speed"] = playback_speed(timing, time).removesuffix(" speed")
    if animation.is_lineup:
        minima = {
            f"{each.label:.24} ": lineup_reading(each, time, animation.scale)[0] for each in animation.trajectories
        }
        return readings | {"minimum clearance so far": ""} | minima
    readings["clearance"] = metres(run.clearance_at(time), animation.scale)
    if run.collision_places(time):  # The place may be out of the picture by now.
        readings["collided at"] = seconds(run.collisions[0].time, timing.end)
    if animation.shows_mass:
        readings["mass estimate"] = kilograms(run.mass_estimate[run.sample(time)])
        readings["true mass"] = kilograms(run.true_mass[run.sample(time)])
    return readings | _guard_reading(run, time)


def force_reading(run: Trajectory, time: float) -> str:
    """Return the size of the force that the arrow shows."""
    return _three_digits(math.hypot(*run.net_force[run.sample(time)]), "N")


def _guard_reading(run: Trajectory, time: float) -> dict[str, str]:
    """Return by how much the guard changes the command, if there is a guard."""
    corrections = run.rollout.channels.get("guard_correction")
    if corrections is None:
        return {}
    correction = float(corrections[run.sample(time), 0])
    return {"guard's change": _three_digits(correction, "m/s" if run.vehicle else "N") if correction else "none"}


def playback_speed(timing: VideoTiming, time: float) -> str:
    """Return how fast a video plays at a simulated time, or an empty string for a still."""
    return "" if timing.is_still else f"{float(f'{timing.speed_at(time):.2g}'):g}\u00d7 speed"


def kilograms(mass: float) -> str:
    """Return a mass with three digits."""
    return _three_digits(mass, "kg")


def _three_digits(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return "unknown"
    if abs(value) >= 1e5:
        return f"{value:.1e} {unit}"
    decimals = 2 - math.floor(math.log10(max(abs(value), 0.1)))
    return f"{value:.{max(decimals, 0)}f} {unit}"


def lineup_reading(trajectory: Trajectory, time: float, scale: float) -> tuple[str, bool]:
    """Return a controller's minimum clearance so far, or the failure that ended its run; and whether it failed."""
    min_clearance = trajectory.min_clearance_until(time)
    if trajectory.rollout.verdict == Verdict.DIVERGED and time >= trajectory.time[-1]:
        return "diverged", True
    if min_clearance <= 0:
        return "collided", True
    return metres(min_clearance, scale), False


def metres(value: float, scale: float) -> str:
    """Return a clearance, rounded down. The decimals depend on the world's `scale` (m), so the digits stay in place."""
    if not math.isfinite(value):
        return "unknown"
    digits = 4 if scale >= 10 else 3
    decimals = min(max(digits - math.floor(math.log10(scale)), 0), 9)
    exact = Decimal(repr(float(value)))
    if abs(value) >= 1e7 or 0 < abs(value) < 10.0**-decimals:
        return f"{float(Context(2, ROUND_FLOOR).create_decimal(exact)):.1e} m"
    return f"{exact.quantize(Decimal(10) ** -decimals, ROUND_FLOOR):f} m"


def _small_length(value: float) -> str:
    """Format a length, rounded up to three digits, in a unit from nanometres to metres."""
    if not math.isfinite(value):
        return "unknown"
    if value >= 999:
        return f"{value:.1e} m"
    for size, unit in ((1, "m"), (1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm")):
        if value > 0.999 * size:
            return f"{ceiled(value / size)} {unit}"
    return "< 1 nm"


def seconds(time: float, end: float) -> str:
    """Return a time, with enough decimals for a video that ends at the simulated time `end`."""
    decimals = 1
    if end:
        decimals = min(max(2 - math.floor(math.log10(end)), 1), 9)
    return f"{time:.{decimals}f} s"
