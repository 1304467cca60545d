"""The one message that says what was read from a URDF file, and what was assumed."""

from collections.abc import Container
from typing import NamedTuple

from mjnav.support.messages import note


class SummaryItem(NamedTuple):
    """One thing that was read or assumed."""

    text: str
    key: str = ""
    """The key of `vehicle` that replaces it, if there is one."""


class UrdfSummary(NamedTuple):
    """What the conversion of a URDF file found."""

    file_name: str
    facts: tuple[SummaryItem, ...]
    assumptions: tuple[SummaryItem, ...]

    def message(self, given_keys: Container[str], top_speed: float) -> str:
        """Return the summary as a note, without the items that the vehicle's given keys replace."""
        text = f"{self.file_name} was read as: {_joined(self.facts, given_keys)}."
        speed = SummaryItem(f"a top speed of {top_speed:g} m/s", "max_speed")
        assumed = _joined((speed, *self.assumptions), given_keys)
        return note(f"{text} Assumed: {assumed}." if assumed else text)


def _joined(items: tuple[SummaryItem, ...], given_keys: Container[str]) -> str:
    kept = [item for item in items if item.key not in given_keys]
    return "; ".join(f"{item.text} (vehicle.{item.key})" if item.key else item.text for item in kept)
