"""One edit of a scene or of a vehicle: mjnav must refuse the file, or move as plain `mj_step` moves it."""

import functools
import tempfile
import traceback
import warnings
from pathlib import Path
from random import Random
from typing import NamedTuple
from xml.etree import ElementTree

import mujoco
import numpy as np

import mjnav
from benchmarks.schema import attempts
from mjnav.jit import Array
from mjnav.mjcf.scene.writer import scene_xml, stepped_xml
from mjnav.scenario.bundled import scene_path
from mjnav.setup.prepare import prepare
from mjnav.support.quiet import quiet_mujoco

REFUSED, MATCHED, WARNED = SOUND = "refused", "simulated as written", "overruled, with a warning"
_SECONDS = 0.3
_TOLERANCE = 1e-4
"""The tolerance on positions (m), and on the entries of a rotation matrix."""
_THRUSTS = (3.0, 3.4, 2.8, 3.1)
"""The rotor controls. They are unequal, so that the vehicle turns about every axis."""


class EditResult(NamedTuple):
    """A description of an edit, and how mjnav handled the edited file."""

    edit: str
    outcome: str


@functools.cache
def _scene(contacts: bool) -> str:
    """Return the MJCF of a robot that starts moving inside an obstacle's barrier, under gravity and drag."""
    robot = {"start": (0, 0, 0), "goal": (3, 1, 1), "velocity": (1, 0.5, 0), "drag": {"kind": "linear", "alpha": 1}}
    scenario = mjnav.Scenario(
        duration=_SECONDS,
        robots=[robot],
        obstacles=[{"center": (1, 0.3, 0.2), "radius": 0.3}],
        controller={"k2": 0.05, "k_v": 4, "mass_estimate": 0.8},
        simulation={"contacts": contacts},
    )
    return scene_xml(prepare(scenario), 1e-3, "", plain=False)


def _valid_edit(xml: str, random: Random) -> tuple[str, str, mujoco.MjModel]:
    for edited, description in attempts(ElementTree.fromstring(xml), random):
        try:
            return edited, description, mujoco.MjModel.from_xml_string(edited)
        except (ValueError, RuntimeError, mujoco.FatalError):
            continue
    raise AssertionError("the attempts never end")


def _scene_gap(path: Path, model: mujoco.MjModel) -> tuple[float, list[str]]:
    scenario = mjnav.load(path)
    rollout = mjnav.run(scenario)
    # Use a fine timestep, so that integration error cannot hide a difference in the physics.
    model.opt.timestep = min(2e-4, _SECONDS / rollout.steps / 10)
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
    data = mujoco.MjData(model)
    if (key := mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_KEY, "start")) >= 0:
        mujoco.mj_resetDataKeyframe(model, data, key)
    mujoco.mj_step(model, data, round(rollout.time[-1] / model.opt.timestep))
    mujoco.mj_forward(model, data)
    sphere = model.body("robot0").geomadr[0]
    gap = np.abs(data.geom_xpos[sphere] - rollout.position[-1, 0]).max()
    return float(gap), prepare(scenario).warnings


def _flight(model: mujoco.MjModel, timestep: float) -> Array:
    """Return the displacement (m) and rotation of the vehicle under constant controls, in its initial frame."""
    model.opt.timestep = timestep
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
    body = model.jnt_bodyid[0]
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    start = data.subtree_com[body].copy()
    own = np.flatnonzero(model.actuator_plugin < 0)
    rotor = data.site_xmat[model.actuator_trnid[own[0], 0]].reshape(3, 3)  # the compiler may turn a body's own frame
    axes = rotor.copy()
    data.ctrl[model.actuator_ctrladr[own]] = np.resize(_THRUSTS, len(own))
    mujoco.mj_step(model, data, round(_SECONDS / timestep))
    mujoco.mj_forward(model, data)
    fall = model.opt.gravity * data.time**2 / 2  # mjnav levels the vehicle first, so gravity is taken out
    return np.vstack([axes.T @ (data.subtree_com[body] - start - fall), axes.T @ rotor])


def _vehicle_gap(path: Path, model: mujoco.MjModel) -> tuple[float, list[str]]:
    robot = {"start": (0, 0, 0), "goal": (0, 0, 1), "vehicle": {"model": path}}
    setup = prepare(mjnav.Scenario(robots=[robot], duration=_SECONDS))
    stepped = mujoco.MjModel.from_xml_string(stepped_xml(setup))
    timestep = setup.scenario.simulation.timestep or 1e-3
    return float(np.abs(_flight(model, timestep) - _flight(stepped, timestep)).max()), setup.warnings


def fate_of_edit(seed: int) -> EditResult:
    """Apply one random edit and classify the result. Even seeds edit a scene, and odd seeds a vehicle."""
    mjnav.register_plugins()
    original = scene_path("vehicles/quadrotor").read_text() if seed % 2 else _scene(contacts=seed % 4 == 0)
    with tempfile.TemporaryDirectory() as scratch, quiet_mujoco(), warnings.catch_warnings(action="ignore"):
        xml, description, model = _valid_edit(original, Random(seed))
        edit = f"seed {seed}, {description}"
        path = Path(scratch) / "edited.xml"
        path.write_text(xml)
        try:
            gap, warned = (_vehicle_gap if seed % 2 else _scene_gap)(path, model)
        except mjnav.InputError:
            return EditResult(edit, REFUSED)
        except Exception:
            return EditResult(edit, traceback.format_exc(limit=-2))
    if gap < _TOLERANCE:
        return EditResult(edit, MATCHED)
    return EditResult(edit, WARNED if warned else f"moved {gap:.2g} away from mj_step, with no warning")
