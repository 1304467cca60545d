"""Each key of `[hardware]` that departs from the paper's controller: its unit, its wording and its search range.

The theorem's findings, the report, `limits` and `compare --explain` all read this table.
"""

from typing import NamedTuple

from mjnav.support.numbers import logarithmic_steps

FINE_STEPS = (1, 1.6, 2.5, 4, 6.3)
_COARSE_STEPS = (1, 2, 5)
"""The values that are searched within each power of ten."""

POSE_ERROR = "pose error"


class HardwareEffect(NamedTuple):
    """One key of `[hardware]`."""

    key: str
    unit: str
    group: str
    """The step of `compare --explain` that switches the key on."""
    theorem_needs: str
    wording: str
    """A phrase that completes "this controller ...", with {} for the value and its unit."""
    qualifier: str = ""
    """What a reader must know besides the unit."""
    title: str = ""
    """The title of the key's limit. `limits` searches only the keys that have one."""
    search_values: tuple[float, ...] = ()
    """The values that `limits` tries, from mild to harsh, unless they follow from the scene."""

    @property
    def label(self) -> str:
        """The key in words."""
        return self.key.removesuffix("_deg").replace("_", " ")

    def quantity(self, value: object) -> str:
        """Return a value of the key with its unit, such as "50 Hz"."""
        text = f"{value:g}" if isinstance(value, int | float) else str(value)
        return f"{text} {self.unit}".strip()


_IMMEDIATE_FORCE = "an immediate force"
_PERFECT_SENSING = "perfect sensing"

_EFFECTS = (
    HardwareEffect("rate", "Hz", "rate", "continuous control", "is sampled at {}", title="Slowest rate"),
    HardwareEffect(
        "delay",
        "s",
        "delay",
        _IMMEDIATE_FORCE,
        "has a delay of {}",
        title="Longest delay",
        search_values=logarithmic_steps(1e-3, 10, FINE_STEPS),
    ),
    HardwareEffect(
        "force_limit",
        "N",
        "force limit",
        "unlimited force",
        "has a force_limit of {}",
        qualifier="per axis",
        title="Weakest actuator",
    ),
    HardwareEffect("lag", "s", "lag", _IMMEDIATE_FORCE, "has an actuator lag of {}"),
    HardwareEffect(
        "position_noise",
        "m",
        "noise",
        _PERFECT_SENSING,
        "has position_noise of {}",
        title="Most position noise",
        search_values=logarithmic_steps(1e-3, 10, _COARSE_STEPS),
    ),
    HardwareEffect(
        "velocity_noise",
        "m/s",
        "noise",
        _PERFECT_SENSING,
        "has velocity_noise of {}",
        title="Most velocity noise",
        search_values=logarithmic_steps(1e-3, 100, _COARSE_STEPS),
    ),
    HardwareEffect(
        "position_bias",
        "m",
        POSE_ERROR,
        _PERFECT_SENSING,
        "has a position_bias of {}",
        title="Most position bias, in any direction",
        search_values=(0.02, 0.05, 0.15, 0.3, 0.6, 1.5, 4.0, 10.0),
    ),
    HardwareEffect(
        "position_drift",
        "m",
        POSE_ERROR,
        _PERFECT_SENSING,
        "has a position_drift of {}",
        qualifier="after 1 m",
        title="Most drift after 1 m of travel",
        search_values=(0.003, 0.01, 0.03, 0.1, 0.3, 1.0),
    ),
    HardwareEffect(
        "heading_bias_deg",
        "deg",
        POSE_ERROR,
        _PERFECT_SENSING,
        "has a heading_bias_deg of {}",
        title="Most heading bias, to either side",
        search_values=(5.0, 15.0, 30.0, 60.0, 120.0, 180.0),
    ),
    HardwareEffect(
        "heading_noise_deg",
        "deg",
        POSE_ERROR,
        _PERFECT_SENSING,
        "has heading_noise_deg of {}",
        title="Most heading noise",
        search_values=(5.0, 15.0, 45.0, 180.0),
    ),
    HardwareEffect("obstacle_range", "m", "obstacle range", _PERFECT_SENSING, "has an obstacle_range of {}"),
)
HARDWARE_EFFECTS = {effect.key: effect for effect in _EFFECTS}
POSE_ERRORS = tuple(effect.key for effect in _EFFECTS if effect.group == POSE_ERROR)


def hardware_effect(key: str) -> HardwareEffect:
    """Return a key's entry. A key that the table lacks gets a plain one, so that it is still reported."""
    return HARDWARE_EFFECTS.get(key) or HardwareEffect(key, "", key, "ideal hardware", f"has {key} = {{}}")
