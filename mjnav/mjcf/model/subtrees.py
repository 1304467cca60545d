"""Extracting one body and all that belongs to it from a model, and attaching it unchanged to another model."""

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
_VISUAL_ATTRIBUTES = ("width", "material", "rgba")
_TEMPORARY_PREFIX = "cut/"
_TOP_BODY = "vehicle"
_MIN_INERTIA = 1e-12


def bodies_under(model: mujoco.MjModel, body: int) -> Array:
    """Return the ids of a body and all its descendants, which MuJoCo numbers consecutively."""
    last = body
    while last + 1 < model.nbody and model.body_parentid[last + 1] >= body:
        last += 1
    return np.arange(body, last + 1)


def members(model: mujoco.MjModel, body: int) -> dict[str, list[int]]:
    """Return the ids of the bodies, joints, geoms and actuators of a body and its descendants, by kind."""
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
    """Return the ids of the fixed tendons that involve only these joints."""
    is_own = (model.wrap_type == mujoco.mjtWrap.mjWRAP_JOINT) & np.isin(model.wrap_objid, joints)
    wraps = enumerate(zip(model.tendon_adr, model.tendon_num, strict=True))
    return [tendon for tendon, (first, count) in wraps if is_own[first : first + count].all()]


def couplings(model: mujoco.MjModel, body: int) -> dict[str, list[int]]:
    """Return the ids of the tendons, equalities, excludes and pairs that involve only a body's own parts, by kind."""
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
    written: mujoco.MjModel, written_body: int, simulated: mujoco.MjModel, simulated_body: int
) -> dict[str, dict[int, int]]:
    """Map the id of each element of a body to its id in a copy of that body in another model, by kind."""
    originals = members(written, written_body) | couplings(written, written_body)
    copies = members(simulated, simulated_body) | couplings(simulated, simulated_body)
    return {kind: dict(zip(own, copies[kind], strict=False)) for kind, own in originals.items()}


def geom_names(spec: mujoco.MjSpec, body: int) -> list[str]:
    """Return the names that `cut_out` gives a body's geoms when it keeps constraints, in order."""
    model = spec.copy().compile()
    return [model.geom(geom).name or f"geom {number}" for number, geom in enumerate(members(model, body)["geom"])]


def compiled_as_placed(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """Compile a spec without fusing bodies or moving their frames, so that a body can then be cut out."""
    spec.compiler.fusestatic = False
    spec.compiler.discardvisual = False
    for joint in spec.joints:
        # Moving a frame to the centre of mass changes nothing, unless the joint itself makes a force.
        if not (np.any(joint.damping) or np.any(joint.stiffness) or joint.armature):
            joint.align = mujoco.mjtAlignFree.mjALIGNFREE_FALSE
    return spec.compile()


def cut_out(
    spec: mujoco.MjSpec, body: int, pose: Frame, actuators: Collection[int], *, with_constraints: bool
) -> Element:
    """Return a self-contained model of one body at `pose`, with the given actuators. `spec` is not changed.

    The result has full precision, and needs no file, default class or compiler setting. Textures, cameras, lights and
    sensors are dropped, since they do not affect the motion. Plugins are dropped too, and so are tendons, equalities
    and pairs unless `with_constraints` is set. The caller must check that none of those mattered.
    """
    spec = spec.copy()
    model = spec.compile()
    unwanted = [each for each in spec.actuators if each.id not in actuators]
    kept = couplings(model, body)
    if not with_constraints:
        kept = {"exclude": kept["exclude"]}
    by_kind = {"tendon": spec.tendons, "equality": spec.equalities, "exclude": spec.excludes, "pair": spec.pairs}
    for kind, elements in by_kind.items():
        unwanted += [each for each in elements if each.id not in kept.get(kind, ())]
    if with_constraints:  # A contact pair refers to its geoms by name.
        names = dict(zip(members(model, body)["geom"], geom_names(spec, body), strict=True))
        for geom in spec.geoms:
            if geom.id in names and collides(model, geom.id):
                geom.name = names[geom.id]
    root = next(each for each in spec.bodies if each.id == body)
    _bake_mass_settings(spec, model, body)
    _inline_meshes(spec, model)
    for element in (*spec.keys, *spec.sensors, *spec.cameras, *spec.lights, *unwanted):
        spec.delete(element)
    for each in spec.bodies:
        each.plugin.active = False
    for plugin in spec.plugins:
        spec.delete(plugin)
    _rename_body(spec, root, _TOP_BODY)
    cut = _attach_to_blank_model(spec, root, _TEMPORARY_PREFIX)
    rename(cut, _TEMPORARY_PREFIX, "")
    _drop_unused_assets(cut)
    place(top_body(cut), pose)
    return cut


def _rename_body(spec: mujoco.MjSpec, body: mujoco.MjsBody, name: str) -> None:
    """Rename a body, also in each <exclude> that refers to it."""
    for exclude in spec.excludes:
        for attribute in ("bodyname1", "bodyname2"):
            if getattr(exclude, attribute) == body.name:
                setattr(exclude, attribute, name)
    body.name = name


def _bake_mass_settings(spec: mujoco.MjSpec, model: mujoco.MjModel, body: int) -> None:
    """Make explicit the inertias that depend on compiler settings, since a scene has only one set of those."""
    blank = mujoco.MjSpec()
    changed = any(np.any(getattr(spec.compiler, name) != getattr(blank.compiler, name)) for name in _MASS_SETTINGS)
    if changed or spec.compiler.boundinertia > _MIN_INERTIA:
        bodies = bodies_under(model, body)
        for each in spec.bodies:
            if each.id in bodies:
                _set_explicit_inertia(each, model)
    for name in _COMPILER_SETTINGS:
        setattr(spec.compiler, name, getattr(blank.compiler, name))


def _set_explicit_inertia(body: mujoco.MjsBody, model: mujoco.MjModel) -> None:
    """Give a body the mass and the inertia that it has in the compiled model."""
    body.mass = model.body_mass[body.id]
    body.ipos = model.body_ipos[body.id]
    body.iquat = model.body_iquat[body.id]
    body.inertia = model.body_inertia[body.id]
    body.fullinertia = (np.nan, 0, 0, 0, 0, 0)  # which means unset
    body.ialt.type = mujoco.mjtOrientation.mjORIENTATION_QUAT
    body.explicitinertial = True


def _inline_meshes(spec: mujoco.MjSpec, model: mujoco.MjModel) -> None:
    """Replace each mesh file with its vertices and faces."""
    for mesh in spec.meshes:
        if not mesh.file:
            continue
        faces = model.mesh_face[model.mesh_faceadr[mesh.id] :][: model.mesh_facenum[mesh.id]]
        # The compiler has scaled and centred the mesh. Only the centring is undone.
        vertices = mesh_vertices(model, mesh.id) @ rotation(model.mesh_quat[mesh.id]).T + model.mesh_pos[mesh.id]
        mesh.file = ""
        mesh.content_type = ""
        mesh.uservert = vertices.ravel()
        mesh.userface = faces.ravel()
        mesh.scale = (1, 1, 1)
        mesh.refpos = (0, 0, 0)
        mesh.refquat = (1, 0, 0, 0)


def _attach_to_blank_model(spec: mujoco.MjSpec, body: mujoco.MjsBody, prefix: str) -> Element:
    """Return the MJCF of a blank model with `body` attached. No element in it inherits from a default class."""
    blank = mujoco.MjSpec()
    blank.option = spec.option
    blank.compiler.savecompiled = False  # compiled values are saved to six digits
    blank.compiler.savecanonical = False
    with quiet_mujoco(), warnings.catch_warnings(action="ignore"):  # about global settings that have no effect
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
    _inline_tendon_defaults(root, written)
    world = section(root, "worldbody")
    world[:] = world.findall("frame/body") + world.findall("body")
    return root


def _inline_tendon_defaults(root: Element, written: Element) -> None:
    """Copy inherited attributes into each tendon, since an MjSpec cannot change a tendon's class."""
    parents = {child: parent for parent in written.iter("default") for child in parent}
    classes = {each.get("class"): each for each in written.iter("default")}
    for tendon in root.iterfind("tendon/*"):
        defaults = classes.get(tendon.attrib.pop("class", ""))
        while defaults is not None:
            for inherited in defaults.iterfind("tendon"):
                physical = {key: text for key, text in inherited.items() if key not in _VISUAL_ATTRIBUTES}
                tendon.attrib = physical | tendon.attrib
            defaults = parents.get(defaults)


def _drop_unused_assets(root: Element) -> None:
    """Remove all textures, and the meshes and materials that nothing refers to."""
    for assets in root.findall("asset"):
        used = {(tag, geom.get(tag)) for geom in root.iterfind("worldbody//*") for tag in ("mesh", "material")}
        assets[:] = [asset for asset in assets if (asset.tag, asset.get("name")) in used]
        for material in assets.iterfind("material"):
            material.attrib.pop("texture", None)
            material[:] = []
        if not len(assets):
            root.remove(assets)


def top_body(root: Element) -> Element:
    """Return the first body under <worldbody>."""
    return section(root, "worldbody/body")


def place(body: Element, pose: Frame) -> None:
    """Set a <body> element's position and orientation."""
    for attribute in ("quat", "euler", "axisangle", "xyaxes", "zaxis"):
        body.attrib.pop(attribute, None)
    body.set("pos", as_text(np.round(pose.position, 12) + 0.0))
    if pose.quaternion[1:].round(12).any():
        body.set("quat", as_text(np.round(pose.quaternion, 12) + 0.0))


def rename(root: Element, old_prefix: str, new_prefix: str) -> None:
    """Change a prefix in every name, and in every reference to a name."""
    for element in root.iter():
        for attribute, value in element.items():
            if value.startswith(old_prefix):
                element.set(attribute, new_prefix + value.removeprefix(old_prefix))


@functools.lru_cache(maxsize=8)
def _prefixed(source: str, prefix: str, with_geoms: bool) -> str:
    """Return the MJCF of a cut-out body with a prefix on every name, and without the geoms of its world."""
    spec = mujoco.MjSpec.from_string(source)
    fixed = [geom.name for geom in spec.worldbody.geoms]
    pairs_with_the_world = [pair for pair in spec.pairs if pair.geomname1 in fixed]
    for element in (*pairs_with_the_world, *spec.worldbody.geoms):
        spec.delete(element)
    if not (with_geoms or spec.option.density or spec.option.viscosity):
        model = spec.compile()
        for body in spec.bodies[1:]:
            _set_explicit_inertia(body, model)
        for element in (*spec.geoms, *spec.meshes):
            spec.delete(element)
    return to_text(_attach_to_blank_model(spec, spec.worldbody.first_body(), prefix))


def attach(scene: Element, source: str, name: str, *, with_geoms: bool) -> Element:
    """Add a model that `cut_out` made to a scene, and returns its <body> element.

    The body is called `name`, and all other names get the prefix `name/`. Geoms cost time on every evaluation, so
    without `with_geoms` only their mass is kept, unless a fluid acts on them.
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
