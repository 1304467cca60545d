"""Compiling the model that mjnav steps, and changing its masses, friction and actuators at an event."""

import dataclasses

import mujoco
import numpy as np

from mjnav.bodies.measuring import own_actuators
from mjnav.errors import InputError
from mjnav.mjcf.model.frames import label
from mjnav.mjcf.scene.reader import robot_bodies
from mjnav.mjcf.scene.writer import stepped_xml
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup

_CHANGING_FIELDS = (
    *("body_mass", "body_subtreemass", "body_invweight0", "dof_invweight0", "dof_M0", "tendon_invweight0"),
    *("pair_friction", "actuator_gainprm", "actuator_biasprm", "actuator_forcerange", "actuator_acc0"),
)
"""The arrays of mjModel that depend on the keys which an event can set."""
_LINEAR_GAINS = (mujoco.mjtGain.mjGAIN_FIXED, mujoco.mjtGain.mjGAIN_AFFINE)
_LINEAR_BIASES = (mujoco.mjtBias.mjBIAS_NONE, mujoco.mjtBias.mjBIAS_AFFINE)


def compile_model(xml: str, scenario: Scenario) -> mujoco.MjModel:
    """Compile a scenario's MJCF, and scale each vehicle's actuators by their `effectiveness`."""
    model = mujoco.MjModel.from_xml_string(xml)
    if not scenario.robots[0].vehicle:
        return model
    for robot, body in zip(scenario.robots, robot_bodies(model), strict=True):
        if robot.vehicle and robot.vehicle.effectiveness is not None:
            actuators = own_actuators(model, body)
            factors = np.broadcast_to(robot.vehicle.effectiveness, len(actuators))
            for actuator, factor in zip(actuators, factors, strict=True):
                _scale_force(model, actuator, factor)
    return model


def _scale_force(model: mujoco.MjModel, actuator: int, factor: float) -> None:
    """Multiply an actuator's force and its limits. Scaling its gear would also scale the speed that a servo senses."""
    gain = mujoco.mjtGain(model.actuator_gaintype[actuator])
    bias = mujoco.mjtBias(model.actuator_biastype[actuator])
    if factor != 1 and not (gain in _LINEAR_GAINS and bias in _LINEAR_BIASES):
        name = label(model, "actuator", actuator)
        raise InputError(f"robots.vehicle.effectiveness: {name} is neither a motor nor a servo: leave its factor at 1")
    model.actuator_gainprm[actuator] *= factor
    model.actuator_biasprm[actuator] *= factor
    model.actuator_forcerange[actuator] *= factor


def change_robots(model: mujoco.MjModel, setup: Setup, changed: Scenario) -> None:
    """Give a model that is being stepped the robots of `changed`.

    The numbers are copied from a new model, so that MuJoCo's compiler derives all that follows from a mass.
    """
    scenario = setup.scenario.model_copy(update={"robots": changed.robots})
    source = compile_model(stepped_xml(dataclasses.replace(setup, scenario=scenario)), scenario)
    for name in _CHANGING_FIELDS:
        getattr(model, name)[...] = getattr(source, name)
    model.stat.meaninertia = source.stat.meaninertia
