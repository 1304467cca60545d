"""The names by which mjnav recognises the parts of a scene."""

LAW_PLUGIN = "mjnav.law"
DRAG_PLUGIN = "mjnav.drag"
SETTING = "mjnav."
"""The prefix of a setting: a `<text>` element that holds the TOML value of a scenario key."""
SHAPE = "shapes."
"""A setting named with this and a mesh's name describes the star or polygon that the mesh draws."""
MOTION = "motions."
"""A setting named with this and a mocap body's name holds the body's velocity or path."""
TRACKS = "tracks"
WEDGE = ".wedge"
"""Joins a mesh's name to the number of one of its convex pieces, which MuJoCo needs for contacts."""
DEFERRED = "mjnav:deferred"
"""If a model has a `<text>` with this name, the plugins do not read the model, and wait to be attached."""
START = "start"
"""The keyframe that holds the initial state."""
WORKSPACE = "workspace"
"""The spherical site that marks the workspace boundary."""
MAP = "map"
"""The body that holds an occupancy map's boxes, and the setting that describes its grid."""
WORLD_FILE = "world_file"
"""The body that holds a world file's geoms. Their names start with this and a slash."""
AXES = "xyz"
SMALLEST_RADIUS = 1e-4
"""The smallest sphere to which MuJoCo gives a mass (m). A smaller robot is drawn at this size."""


def robot(index: int) -> str:
    """Return the name of a robot's body."""
    return f"robot{index}"


def goal(index: int) -> str:
    """Return the name of the site at a robot's goal."""
    return f"goal{index}"


def tether(index: int) -> str:
    """Return the name of the tendon that keeps a robot inside the workspace when contacts are on."""
    return f"{robot(index)}_wall"
