"""Checking that mjnav would simulate a scene as written, by comparing its model with mjnav's own.

Throughout, `model` is compiled from the user's file, and `simulated` from the scenario that was read from that file.
A *tether* is a tendon whose length limit keeps a robot inside the workspace.
"""

from collections import defaultdict
from typing import NamedTuple

import mujoco
import numpy as np

from mjnav.mjcf.model.differences import LEFT_OUT, Counterparts, differences, fields_of
from mjnav.mjcf.model.floors import floor_of
from mjnav.mjcf.model.frames import collides, find, label, site_frame
from mjnav.mjcf.scene import names, spheres, vehicles
from mjnav.mjcf.scene.movers import mocap_bodies
from mjnav.mjcf.scene.writer import physics_xml
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import Document

_READ_INTO_SCENARIO = {"option_gravity", "flag_gravity", "flag_contact", "flag_constraint", "body_plugin"}
_READ_INTO_SCENARIO |= {"geom_type", "geom_size", "geom_pos", "geom_quat", "geom_dataid"}
_READ_INTO_SCENARIO |= {"actuator_actnum", "actuator_actadr"}
_SET_BY_SCENARIO = {"option_timestep", "option_integrator"}
_WITHOUT_EFFECT = {"jnt_solref", "jnt_solimp", "jnt_margin", "dof_solref", "dof_solimp"}
_WITHOUT_EFFECT |= {"flag_equality", "flag_frictionloss"}
"""These fields only tune joint limits, joint friction and equality constraints, all of which are refused."""
_AFTER_COLLISION = (
    {f"geom_{name}" for name in ("contype", "conaffinity", "condim", "priority", "solref", "solimp", "friction")}
    | {f"option_{name}" for name in ("impratio", "cone", "solver", "fricmix", "solmix", "sdf_initpoints")}
    | {f"option_{stage}{name}" for stage in ("", "ls_", "noslip_", "ccd_") for name in ("iterations", "tolerance")}
    | {f"flag_{name}" for name in ("refsafe", "nativeccd", "multiccd", "filterparent", "limit", "primalnoslip")}
    | {"option_sdf_iterations", "flag_diagexact"}
)
"""These fields only affect the motion after a collision."""
_CONTACT = _AFTER_COLLISION | fields_of("geom") | {"flag_override", "flag_speculative"}
_CONTACT |= {f"option_o_{name}" for name in ("margin", "solref", "solimp", "friction")}


class SceneMismatches(NamedTuple):
    """The differences between a scene and the model that mjnav would simulate."""

    problems: list[str]
    """The differences for which the scene is refused."""
    warnings: list[str]


def compare_with_simulated(
    model: mujoco.MjModel, document: Document, bodies: list[int], prefix: str
) -> SceneMismatches:
    """Compare a scene with the model that mjnav would simulate, field by field.

    Args:
        model: The user's scene.
        document: The scenario keys that were read from the scene.
        bodies: The body id of each robot.
        prefix: What the scene puts before the names of mjnav's own elements.
    """
    scenario = _physical_part(document)
    has_plugins = bool(np.any(model.actuator_plugin >= 0))
    is_unactuated = not (model.nactuator or model.nplugin)  # mjnav then adds its own actuators
    has_tethers = scenario.simulation.contacts if scenario.body.needs_floor else bool(model.ntendon)
    simulated = mujoco.MjModel.from_xml_string(physics_xml(scenario, plugins=has_plugins, tethers=has_tethers))
    counterparts = _counterparts(model, simulated, scenario, bodies, prefix)
    mismatches = SceneMismatches([], [])
    for field, message in differences(model, simulated, counterparts, _ignored_fields(scenario)):
        if is_unactuated and field in _AFTER_COLLISION:
            without_remedy = message.rpartition(":")[0]
            mismatches.warnings.append(f"{without_remedy}. This only changes a bounce after a collision.")
        else:
            mismatches.problems.append(message)
    if not is_unactuated:
        mismatches.problems.extend(_missing_elements(simulated, counterparts))
    mismatches.warnings.extend(_overruled_numerics(model, document))
    return mismatches


def _ignored_fields(scenario: Scenario) -> set[str]:
    """Return the model fields that may differ, because the scenario holds them or they cannot affect the run."""
    ignored = _READ_INTO_SCENARIO | _SET_BY_SCENARIO | _WITHOUT_EFFECT
    ignored |= fields_of("plugin") - {"plugin"}  # an extra plugin is reported under the field "plugin"
    ignored |= vehicles.IGNORED_FIELDS if scenario.robots[0].vehicle else spheres.IGNORED_FIELDS
    if scenario.body.needs_floor:
        ignored -= {"flag_contact", "flag_constraint", "flag_gravity"}
    elif not scenario.simulation.contacts:
        ignored |= _CONTACT
    return ignored


def _physical_part(document: Document) -> Scenario:
    """Return a scenario with the same physics, and one obstacle as the reference for all.

    The settings are left out, because they may be invalid until `--set` has been applied.
    """
    robots = []
    for robot in document["robots"]:
        robots.append({key: robot[key] for key in ("start", "goal", "radius", "mass", "velocity")})
        if "heading_deg" in robot:
            robots[-1] |= {"heading_deg": robot["heading_deg"], "vehicle": robot["vehicle"]}
        elif "vehicle" in robot:
            robots[-1]["vehicle"] = {key: value for key, value in robot["vehicle"].items() if key in ("kind", "model")}
    return Scenario(
        robots=robots,
        gravity=document["gravity"],
        workspace_radius=document.get("workspace_radius", 1.0),
        workspace_center=document.get("workspace_center", document["robots"][0]["start"]),
        simulation={"contacts": document["simulation"]["contacts"]},
        obstacles=[{"center": document["robots"][0]["goal"], "radius": 1.0}],
    )


def _counterparts(
    model: mujoco.MjModel, simulated: mujoco.MjModel, scenario: Scenario, bodies: list[int], prefix: str
) -> Counterparts:
    """Map each id in the user's model to the corresponding id in `simulated`, by kind of element."""
    counterparts: dict[str, dict[int, int]] = defaultdict(dict)
    is_fixed = (model.body_weldid == 0) & (model.body_mocapid < 0)
    is_fixed[list(mocap_bodies(model))] = True  # The reader refuses a mover that has no motion.
    counterparts["body"] = dict.fromkeys(np.flatnonzero(is_fixed).tolist(), LEFT_OUT)
    obstacle = simulated.geom("obstacle0").id
    floor = floor_of(model) if scenario.body.needs_floor else None  # Its contact pairs are compared instead.
    for geom in range(model.ngeom):  # A geom that can move is refused together with its body.
        is_obstacle = is_fixed[model.geom_bodyid[geom]] and collides(model, geom) and geom != floor
        counterparts["geom"][geom] = obstacle if is_obstacle else LEFT_OUT
    for index, body in enumerate(bodies):
        name = names.robot(index)
        robot_module = vehicles if scenario.robots[index].vehicle else spheres
        for element, pairs in robot_module.counterparts(model, body, simulated, simulated.body(name).id).items():
            counterparts[element] |= pairs
        tether = _tether(model, body, prefix, index)
        if tether is not None:
            counterparts["tendon"][tether] = simulated.tendon(names.tether(index)).id
    for instance, slot in enumerate(simulated.plugin):
        user_instances = np.flatnonzero(model.plugin == slot).tolist()
        if user_instances:  # Any after the first is reported as an extra plugin.
            counterparts["plugin"][user_instances[0]] = instance
    if not (scenario.simulation.contacts or scenario.body.needs_floor):
        counterparts["pair"] = dict.fromkeys(range(model.npair), LEFT_OUT)
        counterparts["exclude"] = dict.fromkeys(range(model.nexclude), LEFT_OUT)
    return counterparts


def _tether(model: mujoco.MjModel, body: int, prefix: str, index: int) -> int | None:
    """Return the tendon that keeps a robot in the workspace, if it still joins their two centres."""
    tendon = find(model, "tendon", prefix + names.tether(index))
    center = find(model, "site", prefix + names.WORKSPACE)
    end = find(model, "site", prefix + names.robot(index))
    if tendon is None or center is None or end is None or model.site_bodyid[end] != body:
        return None
    path = model.wrap_objid[model.tendon_adr[tendon] :][: model.tendon_num[tendon]]
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    end_position = site_frame(model, end).position
    off_center = min(np.abs(end_position - point).max() for point in (data.xpos[body], data.subtree_com[body]))
    return tendon if path.tolist() == [center, end] and off_center < 1e-9 else None


def _missing_elements(simulated: mujoco.MjModel, counterparts: Counterparts) -> list[str]:
    """Return a message for each actuator or plugin that mjnav needs and the scene lacks."""
    problems = []
    for actuator in sorted(set(range(simulated.nactuator)) - set(counterparts["actuator"].values())):
        problems.append(f"{simulated.actuator(actuator).name} has no actuator: put it back, or export the scene again")
    for plugin in sorted(set(range(simulated.nplugin)) - set(counterparts["plugin"].values())):
        problems.append(f"{label(simulated, 'plugin', plugin)} is missing: put it back, or export the scene again")
    return problems


def _overruled_numerics(model: mujoco.MjModel, document: Document) -> list[str]:
    """Return warnings for an integrator or a timestep in `<option>` that differs from the one `[simulation]` sets."""
    simulation = document["simulation"]
    warnings = []
    integrator = mujoco.mjtIntegrator(model.opt.integrator).name.removeprefix("mjINT_").lower()
    used = simulation.get("integrator", "RK4")
    if integrator != str(used).lower():
        warnings.append(f"<option>: its integrator, {integrator}, is not used: simulation.integrator is {used}.")
    used = simulation.get("timestep", model.opt.timestep)
    if used != model.opt.timestep:
        warnings.append(f"<option>: its timestep, {model.opt.timestep:g}, is not used: simulation.timestep is {used}.")
    return warnings
