"""The robots' colours, shared by plots and videos."""

# Saturated enough to stand out from grey obstacles, on a light page or a dark one. Neighbours differ most.
_ROBOT_COLORS = (
    "#f2731a", "#1f7ae0", "#22a84f", "#d930a8", "#e0b400", "#12b8c9", "#8a4fe0", "#e03445", "#8fbf1f", "#a8642f",
    "#f58fb4", "#0b8577", "#7fb2ff", "#a31f5c", "#f7b27a", "#4a4fc4", "#5fd9a3", "#c79bf2", "#80801a", "#c9a98f",
)  # fmt: skip


def robot_color(index: int) -> str:
    """Return a robot's colour as "#rrggbb". The colours repeat after twenty robots."""
    return _ROBOT_COLORS[index % len(_ROBOT_COLORS)]
