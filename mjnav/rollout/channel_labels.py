"""How the log channels that are not a body's are labelled in plots.

Every such channel gets a plot under its own name. An entry here only improves the plot's labels, or hides the plot.
"""

from typing import NamedTuple


class ChannelLabel(NamedTuple):
    """The labels of a channel's plot. A body's `Channel` has the same fields."""

    title: str
    """The title of the plot. Without one the channel is not plotted."""
    quantity: str = ""
    """The label of the y axis, without the unit."""
    unit: str = ""
    """The unit "1 or 0" makes the plot one of yes and no."""
    column: str = ""
    """What one column stands for, such as "wheel"."""
    limits: tuple[float, ...] = ()
    """The values at which the plot has a line."""
    caption: str = ""
    column_names: tuple[str, ...] = ()
    """A name for each column, such as "x", "y" and "z". Names beyond the channel's columns are not used."""


_NOT_PLOTTED = ChannelLabel("")

CHANNEL_LABELS = {
    "measured_position": _NOT_PLOTTED,  # the path and the position error show it
    "measured_heading": _NOT_PLOTTED,
    "joint_position": _NOT_PLOTTED,
    "speed": ChannelLabel("Speed", "speed", "m/s"),
    "commanded_twist": ChannelLabel("Commanded twist", "command", "m/s or rad/s", column_names=("speed", "turn rate")),
    "log_gap": ChannelLabel("Gaps and jumps in the log", "motion unknown", "1 or 0"),
    "guard_speed": _NOT_PLOTTED,
    "guard_active": ChannelLabel(
        "Guard", "intervening", "1 or 0", caption="Whether the guard has changed a command since the last sample."
    ),
    "guard_correction": ChannelLabel(
        "Guard's correction",
        "correction",
        caption="The change in a sphere's force (N), or in the velocity of a wheeled robot's corners (m/s).",
    ),
}


def channel_label(name: str) -> ChannelLabel:
    """Return the labels of a channel. One that is not listed, such as a controller's state, is labelled by name."""
    return CHANNEL_LABELS.get(name, ChannelLabel(name, quantity=name))
