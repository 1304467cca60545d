"""The one message that says what was read from a URDF file, and what was assumed."""

from collections.abc import Container, Sequence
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

    def message(self, given_keys: Container[str], settings: Sequence[SummaryItem]) -> str:
        """Return the summary and the drive's assumed `settings` as a note, without what the given keys replace."""
        text = f"{self.file_name} was read as: {_joined(self.facts, given_keys)}."
        assumed = _joined((*settings, *self.assumptions), given_keys)
        return note(f"{text} Assumed: {assumed}." if assumed else text)


def _joined(items: tuple[SummaryItem, ...], given_keys: Container[str]) -> str:
    kept = [item for item in items if item.key not in given_keys]
    return "; ".join(f"{item.text} (vehicle.{item.key})" if item.key else item.text for item in kept)
