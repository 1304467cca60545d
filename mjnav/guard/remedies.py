"""Which bound to change, when the guard of a sphere has no backup or cannot prove its start."""

import math
from collections.abc import Callable, Iterator

from mjnav.gains.dynamics import disturbance_waves
from mjnav.guard.backups import admits_a_backup
from mjnav.guard.bounds import GuardBounds
from mjnav.scenario.events import intervals
from mjnav.scenario.flags import Settings, flags
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_down, rounded_up

_FACTORS = (1.5, 3.0, 10.0)
_KEYS_TO_LOWER = {
    "margin": "guard.margin",
    "drag": "guard.drag",
    "disturbance": "guard.disturbance",
    "delay": "hardware.delay",
    "lag": "hardware.lag",
    "position_noise": "hardware.position_noise",
    "velocity_noise": "hardware.velocity_noise",
}
_KEYS_TO_RAISE = {"force_limit": "hardware.force_limit", "rate": "hardware.rate"}
_LEAST_RANGE = 0.05
"""A longer range for the sensors is a multiple of at least this (m), since theirs may be 0."""

_Change = tuple[GuardBounds, Settings]


def why_no_backup(scenario: Scenario, bounds: GuardBounds) -> tuple[str, str]:
    """Return the problem and the remedy, each as a sentence with no full stop."""
    problem = "No backup controller can hold every robot within the stated bounds, even at rest"
    changes = sufficient_changes(scenario, bounds, admits_a_backup)
    if changes:
        return problem, f"Any one of these changes would do: {changes}"
    return problem, (
        "No one change would do: narrow guard.mass, lower guard.drag and guard.disturbance, "
        "and use hardware with more force, more range, less delay and less noise"
    )


def sufficient_changes(scenario: Scenario, bounds: GuardBounds, works: Callable[[GuardBounds], bool]) -> str:
    """Return `--set` flags as alternatives: for each bound, a modest change to it alone after which `works` is true."""
    found: Settings = {}
    for factor in _FACTORS:
        for changed, settings in _changes(scenario, bounds, factor):
            if changed != bounds and works(changed):
                found |= settings
        if found:
            break
    return ", or ".join(flags(scenario, {key: value}) for key, value in found.items())


def _changes(scenario: Scenario, bounds: GuardBounds, factor: float) -> Iterator[_Change]:
    """Yield each bound made easier by a factor, with the setting that does so. None passes the true value."""
    mass = min(max(scenario.robots[0].total_mass, bounds.lightest), bounds.heaviest)
    lightest = rounded_down(mass - (mass - bounds.lightest) / factor, 4)
    heaviest = rounded_up(mass + (bounds.heaviest - mass) / factor, 4)
    yield bounds._replace(lightest=lightest, heaviest=heaviest), {"guard.mass": [lightest, heaviest]}

    true_values = {"drag": largest_drag(scenario), "disturbance": largest_disturbance(scenario)}
    for field, key in (_KEYS_TO_LOWER | _KEYS_TO_RAISE).items():
        value = getattr(bounds, field)
        if 0 < value < math.inf:
            easier = rounded_down(value / factor) if field in _KEYS_TO_LOWER else rounded_up(value * factor)
            if easier < true_values.get(field, 0):
                easier = min(rounded_up(true_values[field], 3), value)
            yield bounds._replace(**{field: easier}), {key: easier}  # type: ignore[arg-type]

    bias = [float(f"{part / factor:.2g}") for part in scenario.hardware.position_bias or ()]
    yield bounds._replace(position_bias=math.hypot(*bias)), {"hardware.position_bias": bias}
    if bounds.sight < math.inf:
        sight = rounded_up(factor * max(bounds.sight, bounds.margin + 2 * bounds.position_bias, _LEAST_RANGE))
        yield bounds._replace(sight=sight), {"lidar.range" if scenario.lidar else "hardware.obstacle_range": sight}


def largest_drag(scenario: Scenario) -> float:
    """Return the least `guard.drag` that covers the true drag throughout a run (N s/m)."""
    return max(interval.scenario.robots[0].drag.bound for interval in intervals(scenario))


def largest_disturbance(scenario: Scenario) -> float:
    """Return the least `guard.disturbance` that covers the true disturbance, and the drag that a wind adds (N)."""
    stages = [interval.scenario for interval in intervals(scenario)]
    from_wind = max(stage.robots[0].drag.bound * math.hypot(*stage.wind) for stage in stages)
    return from_wind + math.hypot(*(peak for peak, _ in disturbance_waves(scenario)))
