"""The contacts between a vehicle and its floor, as explicit pairs.

MuJoCo mixes the friction of two geoms, by default by taking the larger. A pair states its own friction, so only with
pairs can a floor be made slippery.
"""

import math
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.mjcf.model import subtrees
from mjnav.mjcf.model.elements import add, as_text, section, section_or_new
from mjnav.mjcf.model.frames import collides, geom_frame, label
from mjnav.support.quiet import quiet_mujoco

FLOOR = "floor"
_ALL_COLLISION_BITS = 2**31 - 1
_SINKING_DEPTH = 1e3
"""How far (m) a vehicle is lowered so that all its geoms touch the floor. A plane is solid all the way down."""


def floor_of(model: mujoco.MjModel) -> int | None:
    """Return the id of the highest upward-facing plane that can collide, or None."""
    planes = np.flatnonzero(model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE).tolist()
    level = [geom for geom in planes if collides(model, geom) and geom_frame(model, geom).is_upright]
    return max(level, key=lambda geom: geom_frame(model, geom).position[2], default=None)


def floor_pairs(model: mujoco.MjModel, body: int) -> dict[int, int]:
    """Map the number of a geom within the vehicle to the id of its explicit pair with the floor, if it has one."""
    own = subtrees.members(model, body)["geom"]
    floor = floor_of(model)
    pairs = {}
    for pair, geoms in enumerate(zip(model.pair_geom1.tolist(), model.pair_geom2.tolist(), strict=True)):
        if floor in geoms:
            other = geoms[1 - geoms.index(floor)]
            if other in own:
                pairs[own.index(other)] = pair
    return pairs


def add_floor(cut: Element, spec: mujoco.MjSpec, body: int) -> None:
    """Give a vehicle that was cut out of `spec` the floor contacts that it had there, or those of a default floor."""
    add(section(cut, "worldbody"), "geom", name=FLOOR, type="plane", size=(0, 0, 1), contype=0, conaffinity=0)
    names = subtrees.geom_names(spec, body)
    for number, attributes in sorted(_contacts(spec, body).items()):
        add(section_or_new(cut, "contact"), "pair", geom1=FLOOR, geom2=names[number], **attributes)


def _contacts(spec: mujoco.MjSpec, body: int) -> dict[int, dict[str, object]]:
    """Return the attributes of a <pair> for each geom that can touch the floor, by its number in the vehicle.

    They are read from MuJoCo's own contacts, so its rules for mixing the parameters of two geoms are not repeated here.
    """
    model = _compiled_with_a_floor(spec)
    model.opt.disableflags = 0
    floor = floor_of(model)
    assert floor is not None
    own = subtrees.members(model, body)["geom"]
    explicit_pairs = floor_pairs(model, body)
    data = mujoco.MjData(model)
    data.qpos[model.jnt_qposadr[model.body_jntadr[body]] + 2] -= _SINKING_DEPTH
    with quiet_mujoco():
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
    found: dict[int, dict[str, object]] = {}
    for contact in data.contact:
        geom = int(contact.geom.sum()) - floor
        if floor not in contact.geom or geom not in own:
            continue
        if np.any(model.geom_surfacevel[[floor, geom]]):
            raise InputError(f"{label(model, 'geom', geom)}: mjnav cannot simulate a surfacevel: remove it")
        pair = explicit_pairs.get(own.index(geom))
        if pair is None:
            margin, gap = model.geom_margin[[floor, geom]].sum(), model.geom_gap[[floor, geom]].sum()
        else:
            margin, gap = model.pair_margin[pair], model.pair_gap[pair]
        found[own.index(geom)] = {  # An attribute that is None is not written.
            "condim": contact.dim,
            "friction": contact.friction.copy(),
            "solref": contact.solref.copy(),
            "solimp": contact.solimp.copy(),
            "solreffriction": contact.solreffriction.copy() if contact.solreffriction.any() else None,
            "adhesion": contact.adhesion or None,
            "margin": margin or None,
            "gap": gap or None,
        }
    return found


def _compiled_with_a_floor(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """Compile a copy of a spec. If it has no floor, it gets a plane with MuJoCo's default contact parameters."""
    spec = spec.copy()
    model = spec.compile()
    if floor_of(model) is not None:
        return model
    plane = mujoco.mjtGeom.mjGEOM_PLANE
    spec.worldbody.add_geom(spec.add_default("a floor of mjnav's", None), type=plane, size=(0, 0, 1))
    added = spec.worldbody.geoms[-1]
    added.contype = added.conaffinity = _ALL_COLLISION_BITS
    _reset_geom(mujoco.MjSpec().default.geom, added)
    return spec.compile()


def _reset_geom(source: mujoco.MjsGeom, target: mujoco.MjsGeom) -> None:
    """Copy contact parameters and resets the pose. A new geom inherits defaults that were meant for the vehicle."""
    for name in ("condim", "priority", "friction", "solref", "solimp", "margin", "gap"):
        setattr(target, name, getattr(source, name))
    target.pos = (0, 0, 0)
    target.quat = (1, 0, 0, 0)
    target.fromto = (math.nan, 0, 0, 0, 0, 0)  # which means unset


def attach_floor(scene: Element, source: str, prefix: str, friction: float, model_friction: float) -> None:
    """Put an attached vehicle on the scene's floor.

    `model_friction` is that of the wheels in the vehicle's file. Geoms with at least that much get `friction`. Geoms
    with less, such as a caster, keep their own unless `friction` is lower still.
    """
    world = section(scene, "worldbody")
    if world.find(f"geom[@name='{FLOOR}']") is None:
        color = (0.9, 0.9, 0.9, 1)
        add(world, "geom", name=FLOOR, type="plane", size=(0, 0, 1), contype=0, conaffinity=0, rgba=color)
    for pair in ElementTree.fromstring(source).iterfind(f"contact/pair[@geom1='{FLOOR}']"):
        coefficients = np.array(pair.get("friction", "").split(), float)
        own = coefficients[0]
        if friction != model_friction:
            wanted = friction if own >= model_friction else min(own, friction)
            coefficients[:2] *= wanted / own
        pair.attrib |= {"geom2": prefix + pair.get("geom2", ""), "friction": as_text(coefficients)}
        section_or_new(scene, "contact").append(pair)
