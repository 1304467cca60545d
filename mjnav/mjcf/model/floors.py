"""The contacts between a vehicle and its floor, as explicit pairs.

MuJoCo mixes the friction of two geoms, by default to the larger. A pair states it, so a floor can be made slippery.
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
_EVERYTHING = 2**31 - 1
_SUNK = 1e3
"""Metres. A plane is solid all the way down, so from there every geom touches it."""


def floor_of(model: mujoco.MjModel) -> int | None:
    """The highest level plane that can collide."""
    planes = np.flatnonzero(model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE).tolist()
    level = [geom for geom in planes if collides(model, geom) and geom_frame(model, geom).is_upright]
    return max(level, key=lambda geom: geom_frame(model, geom).position[2], default=None)


def floor_pairs(model: mujoco.MjModel, body: int) -> dict[int, int]:
    """For each of a vehicle's geoms that has one, by its number in the vehicle: its explicit pair with the floor."""
    own = subtrees.members(model, body)["geom"]
    floor = floor_of(model)
    pairs = {}
    for pair, geoms in enumerate(zip(model.pair_geom1.tolist(), model.pair_geom2.tolist(), strict=True)):
        if floor is not None and floor in geoms and (other := sum(geoms) - floor) in own:
            pairs[own.index(other)] = pair
    return pairs


def add_floor(cut: Element, spec: mujoco.MjSpec, body: int) -> None:
    """Give a vehicle that was cut out of `spec` the contacts that it had there, or would have with a default floor."""
    add(section(cut, "worldbody"), "geom", name=FLOOR, type="plane", size=(0, 0, 1), contype=0, conaffinity=0)
    names = subtrees.geom_names(spec, body)
    for number, attributes in sorted(_contacts(spec, body).items()):
        add(section_or_new(cut, "contact"), "pair", geom1=FLOOR, geom2=names[number], **attributes)


def _contacts(spec: mujoco.MjSpec, body: int) -> dict[int, dict[str, object]]:
    """MuJoCo is asked, so that its rules for mixing two geoms' parameters are not written again."""
    spec = spec.copy()
    if floor_of(model := spec.compile()) is None:
        plane = mujoco.mjtGeom.mjGEOM_PLANE
        spec.worldbody.add_geom(spec.add_default("a floor of mjnav's", None), type=plane, size=(0, 0, 1))
        added = spec.worldbody.geoms[-1]
        added.contype = added.conaffinity = _EVERYTHING
        _copy_contact(mujoco.MjSpec().default.geom, added)
        model = spec.compile()
    model.opt.disableflags = 0
    floor = floor_of(model)
    assert floor is not None
    own = subtrees.members(model, body)["geom"]
    explicit = floor_pairs(model, body)
    data = mujoco.MjData(model)
    data.qpos[model.jnt_qposadr[model.body_jntadr[body]] + 2] -= _SUNK
    with quiet_mujoco():
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
    found: dict[int, dict[str, object]] = {}
    for contact in data.contact:
        if floor in contact.geom and (geom := int(contact.geom.sum()) - floor) in own:
            if np.any(model.geom_surfacevel[[floor, geom]]):
                raise InputError(f"{label(model, 'geom', geom)}: mjnav cannot simulate a surfacevel: remove it")
            pair = explicit.get(own.index(geom))
            found[own.index(geom)] = {
                "condim": contact.dim,
                "friction": contact.friction.copy(),
                "solref": contact.solref.copy(),
                "solimp": contact.solimp.copy(),
                "solreffriction": contact.solreffriction.copy() if contact.solreffriction.any() else None,
                "adhesion": contact.adhesion or None,
                "margin": (model.geom_margin[[floor, geom]].sum() if pair is None else model.pair_margin[pair]) or None,
                "gap": (model.geom_gap[[floor, geom]].sum() if pair is None else model.pair_gap[pair]) or None,
            }
    return found


def _copy_contact(source: mujoco.MjsGeom, target: mujoco.MjsGeom) -> None:
    """A new geom takes the file's defaults, which were written for the vehicle."""
    for name in ("condim", "priority", "friction", "solref", "solimp", "margin", "gap"):
        setattr(target, name, getattr(source, name))
    target.pos = (0, 0, 0)
    target.quat = (1, 0, 0, 0)
    target.fromto = (math.nan, 0, 0, 0, 0, 0)  # which means unset


def attach_floor(scene: Element, source: str, prefix: str, friction: float, grip: float) -> None:
    """Put an attached vehicle on the scene's floor. What has at least the wheels' `grip` gets this `friction`.

    What has less, as a caster does, is made no rougher.
    """
    world = section(scene, "worldbody")
    if world.find(f"geom[@name='{FLOOR}']") is None:
        color = (0.9, 0.9, 0.9, 1)
        add(world, "geom", name=FLOOR, type="plane", size=(0, 0, 1), contype=0, conaffinity=0, rgba=color)
    for pair in ElementTree.fromstring(source).iterfind(f"contact/pair[@geom1='{FLOOR}']"):
        coefficients = np.array(pair.get("friction", "").split(), float)
        own = coefficients[0]
        if friction != grip:
            coefficients[:2] *= (friction if own >= grip else min(own, friction)) / own
        pair.attrib |= {"geom2": prefix + pair.get("geom2", ""), "friction": as_text(coefficients)}
        section_or_new(scene, "contact").append(pair)
