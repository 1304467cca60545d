"""The derived keys that a study pins to fixed values.

A gain that was derived again for each varied mass would tell the controller the true mass, which it must not know.
"""

import re

from mjnav.scenario.flags import Settings, value_of
from mjnav.setup.prepare import Setup

_FLEET_KEYS = ("fleet.spacing", "fleet.sensing_radius")
_HIDDEN_KEYS = re.compile(
    r"(hardware|simulation|disturbance|lidar|sensors|wind|events)\b.*|tracks\.start|"
    r"robots(\.\d+)?\.(mass|payload|drag|velocity|start|heading_deg|vehicle\.(floor_friction|effectiveness))\b.*"
)


def is_hidden_from_controller(key: str) -> bool:
    """Return whether the gains stay those for the scene's own value when a study varies this key."""
    return bool(_HIDDEN_KEYS.fullmatch(key))


def derived_gains(setup: Setup) -> Settings:
    """Return every key that was derived from the cruise speed, and the braking that a guard has measured."""
    gains: Settings = {key: derived.value for key, derived in setup.derived.items()}
    if setup.scenario.controller.cruise_speed:
        gains |= _filled_in(setup, _FLEET_KEYS)
    if setup.scenario.guard:
        gains |= _filled_in(setup, ("guard.braking",))
    return gains


def derived_from_starts(setup: Setup) -> Settings:
    """Return the keys whose defaults depend on the start. Unpinned, each start would get its own workspace and tau."""
    return _filled_in(setup, ("workspace_radius", "controller.tau", *_FLEET_KEYS))


def _filled_in(setup: Setup, keys: tuple[str, ...]) -> Settings:
    """Return the values of those keys that the user left out and `prepare` filled in."""
    values = {key: value_of(setup.scenario, key) for key in keys}
    return {key: value for key, value in values.items() if value != value_of(setup.written, key)}
