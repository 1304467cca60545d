"""The whole scene as a model that an episode can step."""

from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from mjnav.mjcf.model.elements import add
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.writer import scene_xml, stepped_xml
from mjnav.plants.engine.plugins import register_plugins
from mjnav.scenario.setup import Setup

CAMERAS = ("follow", "overview")


def scene_model(setup: Setup) -> mujoco.MjModel:
    """An export, with the options that `mjnav.run` steps under and a camera that follows the robot."""
    register_plugins()
    root = ElementTree.fromstring(scene_xml(setup, setup.scenario.simulation.timestep or 1e-3, "", plain=False))
    options = root.find("option")
    stepped = ElementTree.fromstring(stepped_xml(setup)).find("option")
    robot = root.find(f".//body[@name='{names.robot(0)}']")
    assert options is not None and stepped is not None and robot is not None
    root[list(root).index(options)] = stepped
    add(add(root, "custom"), "text", name=names.DEFERRED, data="true")
    # Software OpenGL pays for each triangle.
    add(add(root, "visual"), "quality", numslices=24, numstacks=10, shadowsize=0)
    distance = max(40 * setup.scenario.robots[0].radius, 0.1 * setup.world.radius)
    eye = (0, -0.6 * distance, 0.8 * distance)
    add(robot, "camera", name="follow", mode="track", pos=eye, xyaxes=(1, 0, 0, 0, 0.8, 0.6))
    return mujoco.MjModel.from_xml_string(ElementTree.tostring(root, encoding="unicode"))


def values_of(model: mujoco.MjModel) -> dict[str, Any]:
    """The arrays and options that a user may have edited.

    A pickled model will not do, because it numbers its plugins in the order in which this process registered them.
    """
    fields = {name: getattr(model, name) for name in _public(model) if name != "plugin"}
    arrays = {name: field for name, field in fields.items() if isinstance(field, np.ndarray) and field.flags.writeable}
    options = {name: getattr(model.opt, name) for name in _public(model.opt)}
    return {"arrays": arrays, "options": options}


def set_values(model: mujoco.MjModel, values: dict[str, Any]) -> None:
    """Give a model the `values_of` another of the same scene."""
    for name, array in values["arrays"].items():
        getattr(model, name)[...] = array
    for name, option in values["options"].items():
        setattr(model.opt, name, option)


def _public(struct: object) -> list[str]:
    return [name for name, member in vars(type(struct)).items() if isinstance(member, property) and name[0] != "_"]
