"""The names by which mjnav knows the parts of a scene."""

LAW_PLUGIN, DRAG_PLUGIN = "mjnav.law", "mjnav.drag"
SETTING = "mjnav."
"""Starts the name of a `<text>` that holds a scenario key, as a TOML value."""
SHAPE = "shapes."
"""After SETTING, and followed by a mesh's name: the star or polygon that the mesh draws."""
MOTION = "motions."
"""After SETTING, and followed by a mocap body's name: its velocity or path."""
TRACKS = "tracks"
WEDGE = ".wedge"
"""In the name of a mesh that is a convex piece of the mesh named before it."""
DEFERRED = "mjnav:deferred"
"""In a model with this name in it, the plugins read nothing and wait for `attach`."""
START, WORKSPACE, MAP = "start", "workspace", "map"
WORLD_FILE = "world_file"
"""A body whose geoms are a world file's, each with this and a slash before its name."""
AXES = "xyz"
POINT = 1e-4
"""The smallest sphere that MuJoCo gives a mass. A smaller robot is drawn at this size."""


def robot(index: int) -> str:
    return f"robot{index}"


def goal(index: int) -> str:
    return f"goal{index}"


def tether(index: int) -> str:
    return f"{robot(index)}_wall"
