"""Numbers in words, for the video's dashboard and the viewer."""

import math
from decimal import ROUND_FLOOR, Context, Decimal

from mjnav.rollout.result import Verdict
from mjnav.visuals import vehicles
from mjnav.visuals.video.animation import Animation, Trajectory


def extra_readings(animation: Animation, time: float) -> dict[str, str]:
    """The readings that only a vehicle, a comparison or a fleet has, by name."""
    readings: dict[str, str] = {}
    if animation.primary.vehicle:
        readings |= vehicles.readings(animation.primary.rollout, animation.primary.sample(time))
    gap = animation.gap(time)
    if gap:
        now, most = gap
        readings |= {"plants apart": _small_length(now), "most so far": _small_length(most)}
    if animation.is_fleet:
        leader = animation.primary.leader(time)
        count = animation.robot_count
        readings |= {"leader": f"robot {leader}" if leader < count else "none", "arrived": f"{leader} of {count}"}
    return readings


def standing(trajectory: Trajectory, time: float, scale: float) -> tuple[str, bool]:
    """A controller's least clearance so far, or what ended its run; and whether that is alarming."""
    least = trajectory.least_clearance[trajectory.sample(time)]
    if trajectory.rollout.verdict == Verdict.DIVERGED and time >= trajectory.time[-1]:
        return "diverged", True
    if least <= 0:
        return "collided", True
    return metres(least, scale), False


def metres(value: float, scale: float) -> str:
    """A clearance, rounded down to as many decimals as suit a world of that size, so that the digits stay in place."""
    if not math.isfinite(value):
        return "unknown"
    decimals = min(max(3 - math.floor(math.log10(scale)) + (scale >= 10), 0), 9)
    exact = Decimal(repr(float(value)))
    if abs(value) >= 1e7 or 0 < abs(value) < 10.0**-decimals:
        return f"{float(Context(2, ROUND_FLOOR).create_decimal(exact)):.1e} m"
    return f"{exact.quantize(Decimal(10) ** -decimals, ROUND_FLOOR):f} m"


def _small_length(value: float) -> str:
    for size, unit in ((1, "m"), (1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm")):
        if value >= 0.9995 * size:
            return f"{value / size:.3g} {unit}" if value < 999 else f"{value:.1e} m"
    return "< 1 nm"


def seconds(time: float, end: float) -> str:
    decimals = min(max(2 - math.floor(math.log10(end)), 1), 9) if end else 1
    return f"{time:.{decimals}f} s"
