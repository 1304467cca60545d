"""Which bound to change, when the guard of a sphere has no backup or cannot prove its start."""

from collections.abc import Callable, Iterator

from mjnav.guard.backups import backups_for
from mjnav.guard.bounds import GuardBounds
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
_KEYS_TO_RAISE = {"force_limit": "hardware.force_limit", "rate": "hardware.rate", "sight": "hardware.obstacle_range"}

_Change = tuple[GuardBounds, Settings]


def why_no_backup(scenario: Scenario, bounds: GuardBounds) -> tuple[str, str]:
    """Return the problem and the remedy, each as a sentence with no full stop."""
    problem = "No backup controller can hold every robot within the stated bounds, even at rest"
    changes = sufficient_changes(scenario, bounds, lambda changed: len(backups_for(changed)) > 0)
    if changes:
        return problem, f"Any one of these changes would do: {changes}"
    return problem, (
        "No one change would do: narrow guard.mass, lower guard.drag and guard.disturbance, "
        "and use hardware with more force, less delay and less noise"
    )


def sufficient_changes(scenario: Scenario, bounds: GuardBounds, works: Callable[[GuardBounds], bool]) -> str:
    """Return `--set` flags as alternatives: for each bound, a modest change to it alone after which `works` is true."""
    found: Settings = {}
    for factor in _FACTORS:
        for changed, settings in _changes(bounds, factor):
            if changed != bounds and works(changed):
                found |= settings
        if found:
            break
    return ", or ".join(flags(scenario, {key: value}) for key, value in found.items())


def _changes(bounds: GuardBounds, factor: float) -> Iterator[_Change]:
    """Yield each bound made easier by a factor, with the setting that does so."""
    half_range = (bounds.heaviest - bounds.lightest) / 2 / factor
    lightest, heaviest = (float(f"{bounds.middle_mass + sign * half_range:.4g}") for sign in (-1, 1))
    yield bounds._replace(lightest=lightest, heaviest=heaviest), {"guard.mass": [lightest, heaviest]}
    for field, key in (_KEYS_TO_LOWER | _KEYS_TO_RAISE).items():
        value = getattr(bounds, field)
        if 0 < value < float("inf"):
            easier = rounded_down(value / factor) if field in _KEYS_TO_LOWER else rounded_up(value * factor)
            yield bounds._replace(**{field: easier}), {key: easier}  # type: ignore[arg-type]
