"""The whole scene as a model that an episode can step."""

from typing import Any

import mujoco
import numpy as np

from mjnav.mjcf.scene.writer import filmed_xml
from mjnav.plants.engine.models import compile_model
from mjnav.plants.engine.vetting import register_plugins
from mjnav.setup.prepare import Setup

CAMERAS = ("follow", "overview")


def scene_model(setup: Setup) -> mujoco.MjModel:
    """Compile the exported scene, with the options of `mjnav.run` and a camera that follows the robot."""
    register_plugins()
    return compile_model(filmed_xml(setup), setup.scenario)


def editable_values(model: mujoco.MjModel) -> dict[str, Any]:
    """Return the model's arrays and options, which a user may have edited.

    The model itself cannot be pickled, because its plugin numbers depend on the order of registration in a process.
    """
    fields = {name: getattr(model, name) for name in _public_properties(model) if name != "plugin"}
    arrays = {name: field for name, field in fields.items() if isinstance(field, np.ndarray) and field.flags.writeable}
    options = {name: getattr(model.opt, name) for name in _public_properties(model.opt)}
    return {"arrays": arrays, "options": options}


def set_editable_values(model: mujoco.MjModel, values: dict[str, Any]) -> None:
    """Give a model the `editable_values` another of the same scene."""
    for name, array in values["arrays"].items():
        getattr(model, name)[...] = array
    for name, option in values["options"].items():
        setattr(model.opt, name, option)


def _public_properties(struct: object) -> list[str]:
    return [name for name, member in vars(type(struct)).items() if isinstance(member, property) and name[0] != "_"]
