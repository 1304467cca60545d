"""The whole scene as a model that an episode can step."""

from typing import Any

import mujoco
import numpy as np

from mjnav.mjcf.scene.writer import filmed_xml
from mjnav.plants.engine.vetting import register_plugins
from mjnav.setup.prepare import Setup

CAMERAS = ("follow", "overview")


def scene_model(setup: Setup) -> mujoco.MjModel:
    """An export, with the options that `mjnav.run` steps under and a camera that follows the robot."""
    register_plugins()
    return mujoco.MjModel.from_xml_string(filmed_xml(setup))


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
