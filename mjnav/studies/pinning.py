"""What a study holds fixed. A gain that followed a varied mass would tell the law the truth."""

import re

from mjnav.scenario.flags import Settings, value_of
from mjnav.setup.prepare import Setup

_OF_A_FLEET = ("fleet.spacing", "fleet.sensing_radius")
_UNTOLD = re.compile(
    r"(hardware|simulation|disturbance|lidar|sensors)\b.*|tracks\.start|"
    r"robots(\.\d+)?\.(mass|drag|velocity|start|heading_deg|vehicle\.floor_friction)\b.*"
)


def is_untold(key: str) -> bool:
    """Whether a change to it is kept from the controller, which is then tuned for the scene's own value."""
    return bool(_UNTOLD.fullmatch(key))


def derived_gains(setup: Setup) -> Settings:
    """All that a cruise speed has filled in. Without one, nothing."""
    gains: Settings = {key: each.value for key, each in setup.derived.items()}
    return gains | _filled_in(setup, _OF_A_FLEET) if setup.scenario.controller.cruise_speed else gains


def derived_from_starts(setup: Setup) -> Settings:
    """Left free, these would give each start a world and a law of its own."""
    return _filled_in(setup, ("workspace_radius", "controller.tau", *_OF_A_FLEET))


def _filled_in(setup: Setup, keys: tuple[str, ...]) -> Settings:
    return {key: value for key in keys if (value := value_of(setup.scenario, key)) != value_of(setup.written, key)}
