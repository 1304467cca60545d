"""Which keys each guarantee is known to cover. Any other key, including a new one, must have its default value."""

from collections.abc import Mapping
from typing import Any

from mjnav.scenario.model import Scenario
from mjnav.support.schema import Section

_SCENARIO = (
    "name duration dwell workspace_radius workspace_center gravity wind goal_tolerance map_file controller fleet "
    "hardware simulation robots obstacles world_file events notes"
)
_ROBOT = "start goal radius mass payload velocity drag route waypoint_tolerance height"
_FIXED_OBSTACLE = "center radius lobes depth angle_deg semi_axes vertices"

KEYS_IN_THE_THEOREM = {
    "": _SCENARIO,
    "controller": "cruise_speed k1 k2 k_v k_phi k_m k_alpha tau mass_estimate alpha_estimate mass_prior escape",
    "hardware": "seed",
    "robots": _ROBOT,
    "obstacles": f"{_FIXED_OBSTACLE} velocity path loop",
}
KEYS_IN_THE_GUARD_PROOF = {
    "": f"{_SCENARIO} disturbance guard map_unknown",
    "hardware": "rate delay lag force_limit position_noise velocity_noise position_bias obstacle_range seed",
    "robots": f"{_ROBOT} heading_deg",
    "obstacles": f"{_FIXED_OBSTACLE} velocity path loop",  # A sphere that really moves is tested for by itself.
}
"""It has no entry for the controller, since the proof holds for any."""


def uncovered_keys(scenario: Scenario, covered: Mapping[str, str]) -> dict[str, Any]:
    """Return the default of each key in use that is not among the `covered` ones of its table, by its dotted name."""
    defaults = {}
    for name, keys in covered.items():
        tables: Section | tuple[Section, ...] = getattr(scenario, name) if name else scenario
        known = keys.split()
        for table in tables if isinstance(tables, tuple) else [tables]:
            for key, value in table:
                default = type(table).model_fields[key].default
                if key not in known and value != default:
                    defaults[f"{name}.{key}".lstrip(".")] = default
    return defaults
