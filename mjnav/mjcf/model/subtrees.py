"""Cutting one body out of a model, with all that belongs to it, and attaching it to another as it was written."""

import functools
import warnings
from collections.abc import Collection
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.jit import Array
from mjnav.mjcf.model.elements import as_text, section, section_or_new, to_text
from mjnav.mjcf.model.frames import Frame, collides, mesh_vertices, rotation
from mjnav.support.quiet import quiet_mujoco

_Transmission = mujoco.mjtTrn
_SECTIONS = ("option", "asset", "worldbody", "contact", "equality", "tendon", "actuator")
_MASS_SETTINGS = ("inertiafromgeom", "inertiagrouprange", "boundmass", "balanceinertia", "settotalmass")
_COMPILER_SETTINGS = (*_MASS_SETTINGS, "boundinertia", "autolimits", "fitaabb", "alignfree")
_ONLY_DRAWN = ("width", "material", "rgba")
_OWN_PREFIX = "cut/"
_TOP_BODY = "vehicle"
_LEAST_INERTIA = 1e-12


def bodies_under(model: mujoco.MjModel, body: int) -> Array:
    """A body and all its descendants, which MuJoCo numbers in a row."""
    last = body
    while last + 1 < model.nbody and model.body_parentid[last + 1] >= body:
        last += 1
    return np.arange(body, last + 1)


def members(model: mujoco.MjModel, body: int) -> dict[str, list[int]]:
    """The elements of each kind that belong to a body or to its descendants, in order."""
    bodies = bodies_under(model, body)
    joints = np.flatnonzero(np.isin(model.jnt_bodyid, bodies))
    sites = np.flatnonzero(np.isin(model.site_bodyid, bodies))
    transmission = model.actuator_trntype
    target, reference = model.actuator_trnid.T
    on_joint = (transmission == _Transmission.mjTRN_JOINT) | (transmission == _Transmission.mjTRN_JOINTINPARENT)
    on_site = (transmission == _Transmission.mjTRN_SITE) & (reference < 0)
    actuators = (on_joint & np.isin(target, joints)) | (on_site & np.isin(target, sites))
    actuators |= (transmission == _Transmission.mjTRN_TENDON) & np.isin(target, _fixed_tendons(model, joints))
    return {
        "body": bodies.tolist(),
        "joint": joints.tolist(),
        "geom": np.flatnonzero(np.isin(model.geom_bodyid, bodies)).tolist(),
        "actuator": np.flatnonzero(actuators).tolist(),
    }


def _fixed_tendons(model: mujoco.MjModel, joints: Array) -> list[int]:
    """Those that only add up some of these joints."""
    is_own = (model.wrap_type == mujoco.mjtWrap.mjWRAP_JOINT) & np.isin(model.wrap_objid, joints)
    wraps = enumerate(zip(model.tendon_adr, model.tendon_num, strict=True))
    return [tendon for tendon, (first, count) in wraps if is_own[first : first + count].all()]


def links(model: mujoco.MjModel, body: int) -> dict[str, list[int]]:
    """The elements that tie a body's own parts to each other."""
    own = members(model, body)
    couples_joints = (model.eq_type == mujoco.mjtEq.mjEQ_JOINT) & np.isin(model.eq_obj1id, own["joint"])
    excluded = np.divmod(model.exclude_signature, 1 << 16)
    return {
        "tendon": _fixed_tendons(model, np.array(own["joint"])),
        "equality": np.flatnonzero(couples_joints & np.isin(model.eq_obj2id, [-1, *own["joint"]])).tolist(),
        "exclude": np.flatnonzero(np.isin(excluded, own["body"]).all(axis=0)).tolist(),
        "pair": np.flatnonzero(np.isin([model.pair_geom1, model.pair_geom2], own["geom"]).all(axis=0)).tolist(),
    }


def counterparts(
    theirs: mujoco.MjModel, their_body: int, ours: mujoco.MjModel, our_body: int
) -> dict[str, dict[int, int]]:
    """For a body and a copy of it in another model: where each of its elements is in the copy."""
    originals = members(theirs, their_body) | links(theirs, their_body)
    copies = members(ours, our_body) | links(ours, our_body)
    return {kind: dict(zip(own, copies[kind], strict=False)) for kind, own in originals.items()}


def geom_names(spec: mujoco.MjSpec, body: int) -> list[str]:
    """As `cut_out` names them for a floor, in order."""
    model = spec.copy().compile()
    return [model.geom(geom).name or f"geom {number}" for number, geom in enumerate(members(model, body)["geom"])]


def compiled_as_placed(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """With every body's frame where the file puts it, and under its own name, so that it can be cut out."""
    spec.compiler.fusestatic = False
    spec.compiler.discardvisual = False
    for joint in spec.joints:
        # Moving a frame to the centre of mass changes nothing, unless the joint itself makes a force.
        if not (np.any(joint.damping) or np.any(joint.stiffness) or joint.armature):
            joint.align = mujoco.mjtAlignFree.mjALIGNFREE_FALSE
    return spec.compile()


def cut_out(spec: mujoco.MjSpec, body: int, pose: Frame, actuators: Collection[int], *, for_a_floor: bool) -> Element:
    """A self-contained model of one body at `pose`, with these of its actuators. `spec` is not changed.

    It has every digit, and needs no file, default class or compiler setting. Textures, cameras, lights and sensors
    are left behind, since they move nothing. So are plugins, and `links` unless it is `for_a_floor`, where constraints
    are simulated. The caller must answer for those.
    """
    spec = spec.copy()
    model = spec.compile()
    unwanted = [each for each in spec.actuators if each.id not in actuators]
    kept = links(model, body) if for_a_floor else {"exclude": links(model, body)["exclude"]}
    linking = {"tendon": spec.tendons, "equality": spec.equalities, "exclude": spec.excludes, "pair": spec.pairs}
    for kind, elements in linking.items():
        unwanted += [each for each in elements if each.id not in kept.get(kind, ())]
    if for_a_floor:
        names = dict(zip(members(model, body)["geom"], geom_names(spec, body), strict=True))
        for geom in (geom for geom in spec.geoms if geom.id in names and collides(model, geom.id)):
            geom.name = names[geom.id]
    root = next(each for each in spec.bodies if each.id == body)
    _settle_masses(spec, model, body)
    _inline_meshes(spec, model)
    for element in (*spec.keys, *spec.sensors, *spec.cameras, *spec.lights, *unwanted):
        spec.delete(element)
    for each in spec.bodies:
        each.plugin.active = False
    for plugin in spec.plugins:
        spec.delete(plugin)
    for exclude in spec.excludes:
        for attribute in ("bodyname1", "bodyname2"):
            if getattr(exclude, attribute) == root.name:
                setattr(exclude, attribute, _TOP_BODY)
    root.name = _TOP_BODY
    cut = _attached(spec, root, _OWN_PREFIX)
    rename(cut, _OWN_PREFIX, "")
    _drop_unused_assets(cut)
    place(top_body(cut), pose)
    return cut


def _settle_masses(spec: mujoco.MjSpec, model: mujoco.MjModel, body: int) -> None:
    """Write out the inertias that rest on the compiler's settings, since a file has only one set of those."""
    blank = mujoco.MjSpec()
    changed = any(np.any(getattr(spec.compiler, name) != getattr(blank.compiler, name)) for name in _MASS_SETTINGS)
    if changed or spec.compiler.boundinertia > _LEAST_INERTIA:
        bodies = bodies_under(model, body)
        for each in (each for each in spec.bodies if each.id in bodies):
            _state_inertia(each, model)
    for name in _COMPILER_SETTINGS:
        setattr(spec.compiler, name, getattr(blank.compiler, name))


def _state_inertia(body: mujoco.MjsBody, model: mujoco.MjModel) -> None:
    body.mass = model.body_mass[body.id]
    body.ipos = model.body_ipos[body.id]
    body.iquat = model.body_iquat[body.id]
    body.inertia = model.body_inertia[body.id]
    body.fullinertia = (np.nan, 0, 0, 0, 0, 0)  # which means unset
    body.ialt.type = mujoco.mjtOrientation.mjORIENTATION_QUAT
    body.explicitinertial = True


def _inline_meshes(spec: mujoco.MjSpec, model: mujoco.MjModel) -> None:
    for mesh in (mesh for mesh in spec.meshes if mesh.file):
        faces = model.mesh_face[model.mesh_faceadr[mesh.id] :][: model.mesh_facenum[mesh.id]]
        # The compiler has scaled and centred it. Only the centring is undone.
        vertices = mesh_vertices(model, mesh.id) @ rotation(model.mesh_quat[mesh.id]).T + model.mesh_pos[mesh.id]
        mesh.file = ""
        mesh.content_type = ""
        mesh.uservert = vertices.ravel()
        mesh.userface = faces.ravel()
        mesh.scale = (1, 1, 1)
        mesh.refpos = (0, 0, 0)
        mesh.refquat = (1, 0, 0, 0)


def _attached(spec: mujoco.MjSpec, body: mujoco.MjsBody, prefix: str) -> Element:
    """The MJCF of a blank model with `body` attached, in which every element states all of its own attributes."""
    blank = mujoco.MjSpec()
    blank.option = spec.option
    blank.compiler.savecompiled = False  # compiled values are saved to six digits
    blank.compiler.savecanonical = False
    with quiet_mujoco(), warnings.catch_warnings(action="ignore"):  # of global settings, which move nothing
        blank.worldbody.add_frame().attach_body(body, prefix, "")
    for element in (*blank.joints, *blank.geoms, *blank.sites, *blank.actuators, *blank.meshes, *blank.materials):
        element.classname = blank.default
    for element in (*blank.equalities, *blank.pairs):
        element.classname = blank.default
    for element in (*blank.bodies[1:], *blank.frames):
        element.childclass = ""
    written = ElementTree.fromstring(blank.to_xml())
    root = Element("mujoco", model="vehicle")
    root.extend(part for part in written if part.tag in _SECTIONS)
    _spell_out_tendons(root, written)
    world = section(root, "worldbody")
    world[:] = world.findall("frame/body") + world.findall("body")
    return root


def _spell_out_tendons(root: Element, written: Element) -> None:
    """An MjSpec cannot change a tendon's class, so what it inherits is copied into it."""
    parents = {child: parent for parent in written.iter("default") for child in parent}
    classes = {each.get("class"): each for each in written.iter("default")}
    for tendon in root.iterfind("tendon/*"):
        defaults = classes.get(tendon.attrib.pop("class", ""))
        while defaults is not None:
            for inherited in defaults.iterfind("tendon"):
                tendon.attrib = {key: text for key, text in inherited.items() if key not in _ONLY_DRAWN} | tendon.attrib
            defaults = parents.get(defaults)


def _drop_unused_assets(root: Element) -> None:
    for assets in root.findall("asset"):
        used = {(tag, geom.get(tag)) for geom in root.iterfind("worldbody//*") for tag in ("mesh", "material")}
        assets[:] = [asset for asset in assets if (asset.tag, asset.get("name")) in used]
        for material in assets.iterfind("material"):
            material.attrib.pop("texture", None)
            material[:] = []
        if not len(assets):
            root.remove(assets)


def top_body(root: Element) -> Element:
    return section(root, "worldbody/body")


def place(body: Element, pose: Frame) -> None:
    for attribute in ("quat", "euler", "axisangle", "xyaxes", "zaxis"):
        body.attrib.pop(attribute, None)
    body.set("pos", as_text(np.round(pose.position, 12) + 0.0))
    if pose.quaternion[1:].round(12).any():
        body.set("quat", as_text(np.round(pose.quaternion, 12) + 0.0))


def rename(root: Element, old_prefix: str, new_prefix: str) -> None:
    """Change a prefix in every name, and in every reference to one."""
    for element in root.iter():
        for attribute, value in element.items():
            if value.startswith(old_prefix):
                element.set(attribute, new_prefix + value.removeprefix(old_prefix))


@functools.lru_cache(maxsize=8)
def _prefixed(source: str, prefix: str, with_geoms: bool) -> str:
    spec = mujoco.MjSpec.from_string(source)
    fixed = [geom.name for geom in spec.worldbody.geoms]
    for element in (*(pair for pair in spec.pairs if pair.geomname1 in fixed), *spec.worldbody.geoms):
        spec.delete(element)
    if not (with_geoms or spec.option.density or spec.option.viscosity):
        model = spec.compile()
        for body in spec.bodies[1:]:
            _state_inertia(body, model)
        for element in (*spec.geoms, *spec.meshes):
            spec.delete(element)
    return to_text(_attached(spec, spec.worldbody.first_body(), prefix))


def attach(scene: Element, source: str, name: str, *, with_geoms: bool) -> Element:
    """Add a model that `cut_out` made to a scene. Returns its body, which is called `name`, and prefixes the rest.

    Geoms cost time on every evaluation. Without `with_geoms` only their mass is kept, unless a fluid acts on them.
    """
    root = ElementTree.fromstring(_prefixed(source, f"{name}/", with_geoms))
    top_body(root).set("name", name)
    for exclude in root.iterfind("contact/exclude"):
        for attribute in ("body1", "body2"):
            if exclude.get(attribute) == f"{name}/{_TOP_BODY}":
                exclude.set(attribute, name)
    for part in root:
        target = section_or_new(scene, part.tag)
        target.attrib = part.attrib | target.attrib
        for child in part:
            if child.tag == "flag":
                section(target, "flag").attrib |= child.attrib
            else:
                target.append(child)
    return top_body(root)
