"""Whether mjnav would simulate a scene as it is written: its model is compared with the one that mjnav would step."""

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

_READ = {"option_gravity", "flag_gravity", "flag_contact", "flag_constraint", "body_plugin"}
_READ |= {"geom_type", "geom_size", "geom_pos", "geom_quat", "geom_dataid", "actuator_actnum", "actuator_actadr"}
_NUMERICS = {"option_timestep", "option_integrator"}
_IDLE = {"jnt_solref", "jnt_solimp", "jnt_margin", "dof_solref", "dof_solimp", "flag_equality", "flag_frictionloss"}
"""These only tune what is refused on its own: a joint's limits and friction, and equalities."""
_BOUNCE = (
    {f"geom_{name}" for name in ("contype", "conaffinity", "condim", "priority", "solref", "solimp", "friction")}
    | {f"option_{name}" for name in ("impratio", "cone", "solver", "fricmix", "solmix", "sdf_initpoints")}
    | {f"option_{stage}{name}" for stage in ("", "ls_", "noslip_", "ccd_") for name in ("iterations", "tolerance")}
    | {f"flag_{name}" for name in ("refsafe", "nativeccd", "multiccd", "filterparent", "limit", "primalnoslip")}
    | {"option_sdf_iterations", "flag_diagexact"}
)
"""These only shape what happens after a collision."""
_CONTACT = _BOUNCE | fields_of("geom") | {"flag_override", "flag_speculative"}
_CONTACT |= {f"option_o_{name}" for name in ("margin", "solref", "solimp", "friction")}


class Findings(NamedTuple):
    problems: list[str]
    notes: list[str]


def compare_with_stepped(model: mujoco.MjModel, document: Document, bodies: list[int], prefix: str) -> Findings:
    """`document` is what was read from the model, whose robots are `bodies`."""
    scenario = _physical_part(document)
    has_plugins = bool(np.any(model.actuator_plugin >= 0))
    is_bare = not (model.nactuator or model.nplugin)  # a world that gets mjnav's actuators
    has_tethers = scenario.simulation.contacts if scenario.has_a_floor else bool(model.ntendon)
    stepped = mujoco.MjModel.from_xml_string(physics_xml(scenario, plugins=has_plugins, tethers=has_tethers))
    counterparts = _counterparts(model, stepped, scenario, bodies, prefix)
    settled = _READ | _NUMERICS | _IDLE | (fields_of("plugin") - {"plugin"})  # which is also an extra one's field
    settled |= vehicles.SETTLED if scenario.robots[0].vehicle else spheres.SETTLED
    if scenario.has_a_floor:
        settled -= {"flag_contact", "flag_constraint", "flag_gravity"}
    elif not scenario.simulation.contacts:
        settled |= _CONTACT
    findings = Findings([], [])
    for field, message in differences(model, stepped, counterparts, settled):
        if is_bare and field in _BOUNCE:
            findings.notes.append(f"{message.rpartition(':')[0]}. This only changes a bounce after a collision.")
        else:
            findings.problems.append(message)
    if not is_bare:
        findings.problems.extend(_missing(stepped, counterparts))
    findings.notes.extend(_overruled_numerics(model, document))
    return findings


def _physical_part(document: Document) -> Scenario:
    """Without the settings, which `--set` may yet mend. One obstacle stands for them all."""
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
    model: mujoco.MjModel, stepped: mujoco.MjModel, scenario: Scenario, bodies: list[int], prefix: str
) -> Counterparts:
    found: dict[str, dict[int, int]] = defaultdict(dict)
    is_fixed = (model.body_weldid == 0) & (model.body_mocapid < 0)
    is_fixed[list(mocap_bodies(model))] = True  # The reader has refused any of these that has no motion.
    found["body"] = dict.fromkeys(np.flatnonzero(is_fixed).tolist(), LEFT_OUT)
    obstacle = stepped.geom("obstacle0").id
    for geom in range(model.ngeom):  # one that moves is refused together with its body
        found["geom"][geom] = obstacle if is_fixed[model.geom_bodyid[geom]] and collides(model, geom) else LEFT_OUT
    if scenario.has_a_floor:  # Only its pairs count, and they are compared.
        found["geom"] |= {geom: LEFT_OUT for geom in found["geom"] if geom == floor_of(model)}
    for index, body in enumerate(bodies):
        name = names.robot(index)
        kind = vehicles if scenario.robots[index].vehicle else spheres
        for element, pairs in kind.counterparts(model, body, stepped, stepped.body(name).id).items():
            found[element] |= pairs
        if (tether := _tether(model, body, prefix, index)) is not None:
            found["tendon"][tether] = stepped.tendon(names.tether(index)).id
    for ours, slot in enumerate(stepped.plugin):
        found["plugin"] |= dict.fromkeys(np.flatnonzero(model.plugin == slot)[:1].tolist(), ours)
    if not (scenario.simulation.contacts or scenario.has_a_floor):
        found["pair"] = dict.fromkeys(range(model.npair), LEFT_OUT)
        found["exclude"] = dict.fromkeys(range(model.nexclude), LEFT_OUT)
    return found


def _tether(model: mujoco.MjModel, body: int, prefix: str, index: int) -> int | None:
    """The tendon that is a robot's wall, if it still runs from the workspace's centre to the robot's."""
    tendon = find(model, "tendon", prefix + names.tether(index))
    center = find(model, "site", prefix + names.WORKSPACE)
    end = find(model, "site", prefix + names.robot(index))
    if tendon is None or center is None or end is None or model.site_bodyid[end] != body:
        return None
    path = model.wrap_objid[model.tendon_adr[tendon] :][: model.tendon_num[tendon]]
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    off_center = min(np.abs(site_frame(model, end).position - at[body]).max() for at in (data.xpos, data.subtree_com))
    return tendon if path.tolist() == [center, end] and off_center < 1e-9 else None


def _missing(stepped: mujoco.MjModel, counterparts: Counterparts) -> list[str]:
    problems = []
    for actuator in sorted(set(range(stepped.nactuator)) - set(counterparts["actuator"].values())):
        problems.append(f"{stepped.actuator(actuator).name} has no actuator: put it back, or export the scene again")
    for plugin in sorted(set(range(stepped.nplugin)) - set(counterparts["plugin"].values())):
        problems.append(f"{label(stepped, 'plugin', plugin)} is missing: put it back, or export the scene again")
    return problems


def _overruled_numerics(model: mujoco.MjModel, document: Document) -> list[str]:
    """An export says in a comment that its timestep is only for plain mj_step."""
    simulation, notes = document["simulation"], []
    integrator = mujoco.mjtIntegrator(model.opt.integrator).name.removeprefix("mjINT_").lower()
    if integrator != str(used := simulation.get("integrator", "RK4")).lower():
        notes.append(f"<option>: its integrator, {integrator}, is not used: simulation.integrator is {used}.")
    if (used := simulation.get("timestep", model.opt.timestep)) != model.opt.timestep:
        notes.append(f"<option>: its timestep, {model.opt.timestep:g}, is not used: simulation.timestep is {used}.")
    return notes
