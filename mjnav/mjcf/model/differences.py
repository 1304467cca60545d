"""How a user's compiled model differs physically from the one that mjnav will step.

Every field that MuJoCo says its model has is compared, unless it is listed here as harmless. A field that a later
MuJoCo adds is therefore compared too, and a file that uses it is refused rather than simulated without it.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import mujoco
import numpy as np
from mujoco.introspect import structs

from mjnav.jit import Array
from mjnav.mjcf.model.frames import inertia_matrix, label

LEFT_OUT = -1
"""The counterpart of an element that the caller knows to move nothing."""

Counterparts = Mapping[str, Mapping[int, int]]
"""For each kind of element, such as "joint": the index in mjnav's model of each element of the user's."""

_COUNTS = {
    "body": "nbody",
    "joint": "njnt",
    "geom": "ngeom",
    "actuator": "nactuator",
    "tendon": "ntendon",
    "equality": "neq",
    "pair": "npair",
    "exclude": "nexclude",
    "flex": "nflex",
    "plugin": "nplugin",
}
"""The kinds of element that can move something."""

_SEVERAL_ROWS = {
    "nq": ("joint", "jnt_qposadr"),
    "nv": ("joint", "jnt_dofadr"),
    "nu": ("actuator", "actuator_ctrladr"),
    "nout": ("actuator", "actuator_outadr"),
}
"""Arrays in which an element has a run of rows, and the field that says where each run begins."""

_HARMLESS_SIZES = re.compile(
    r"n(cam|light|mat|skin\w*|tex|texdata"  # what is only drawn
    r"|site|sensor|key|numeric\w*|text\w*|tuple\w*|names\w*|paths"  # what only marks, measures or stores
    r"|mesh\w*|hfield\w*|flex\w+|efmCvert|Jfe|wrap|cap|pluginattr"  # the insides of an element, which answers for them
    r"|bvh\w*|oct|tree|B|C|D|Jten)"  # the compiler's indexes
)
_HARMLESS_FIELDS = re.compile(
    r"\w+_(user|rgba|group|width|castshadow|matid)|name_\w+"  # looks and labels
    r"|\w+_(invweight0|M0|acc0|length0|length|subtreemass|aabb|rbound|sameframe|simple|simplenum|historyadr)"  # derived
    r"|body_(margin|contype|conaffinity|geomnum|geomadr|bvhnum|bvhadr)|[BDM]_\w+|ten_J_\w+"
    r"|body_iquat"  # compared as a part of the inertia
    r"|option_(magnetic|jacobian)"
    r"|flag_(autoreset|energy|fwdinv|invdiscrete|sensor|warmstart|midphase|island|eulerdamp)"
)
_INDEX = re.compile(r"\w+(id|adr|plugin|geom[12]|signature)|plugin")
"""Elements are numbered differently in two models, so of an index only its presence is compared."""

_TOLERANCE = 1e-5
"""Relative. Meshes are kept in single precision."""

_REMEDIES = {
    "dof_damping": "give the robot linear drag instead",
    "actuator_delay": "set hardware.delay instead",
    "actuator_forcerange": "set hardware.force_limit instead",
    "option_density": "remove the fluid, and give the robot drag instead",
    "option_viscosity": "remove the fluid, and give the robot drag instead",
    "tendon_range": "set it to that, which is the wall's radius less the robot's",
}


class Difference(NamedTuple):
    field: str
    """As MuJoCo's model names it, with `option_` or `flag_` before those; the kind, for a whole element."""
    message: str


def differences(
    theirs: mujoco.MjModel, ours: mujoco.MjModel, counterparts: Counterparts, settled: Collection[str]
) -> list[Difference]:
    """`settled` are the fields that the caller has read, or knows to be harmless in this model."""
    found = [*_extra_elements(theirs, counterparts), *_option_differences(theirs, ours)]
    for field in structs.STRUCTS["mjModel"].fields:
        if field.array_extent and field.name not in settled and not _HARMLESS_FIELDS.fullmatch(field.name):
            found += _array_differences(theirs, ours, counterparts, field.name, field.array_extent[0])
    return [each for each in found if each.field not in settled and not _HARMLESS_FIELDS.fullmatch(each.field)]


def fields_of(kind: str) -> set[str]:
    """The names of all the model's arrays that have a row for each element of this kind."""
    fields = structs.STRUCTS["mjModel"].fields
    return {field.name for field in fields if field.array_extent and field.array_extent[0] == _COUNTS[kind]}


def _extra_elements(model: mujoco.MjModel, counterparts: Counterparts) -> Iterator[Difference]:
    for kind, count in _COUNTS.items():
        extra = [index for index in range(getattr(model, count)) if index not in counterparts.get(kind, ())]
        if extra:
            problem = "it is not on a robot, so" if kind in ("body", "joint") else "it is no part of a scenario, so"
            yield Difference(kind, f"{_labels(model, kind, extra)}: {problem} mjnav cannot simulate it: remove it")


def _labels(model: mujoco.MjModel, kind: str, elements: Sequence[int]) -> str:
    first, *others = dict.fromkeys(elements)
    return label(model, kind, first) + (f" and {len(others)} more" if others else "")


def _options(model: mujoco.MjModel) -> dict[str, Array]:
    names = [field.name for field in structs.STRUCTS["mjOption"].fields if not field.name.endswith("ableflags")]
    return {name: np.ravel(getattr(model.opt, name)).astype(float) for name in names}


def _flags(model: mujoco.MjModel) -> dict[str, str]:
    flags = {}
    for bits, given, states in (
        (mujoco.mjtDisableBit, model.opt.disableflags, ("enabled", "disabled")),
        (mujoco.mjtEnableBit, model.opt.enableflags, ("disabled", "enabled")),
    ):
        for name, bit in bits.__members__.items():
            if "_" in name:  # the last member is only their count
                flags[name.partition("_")[2].lower()] = states[bool(given & int(bit))]
    return flags


def _option_differences(theirs: mujoco.MjModel, ours: mujoco.MjModel) -> Iterator[Difference]:
    our_options = _options(ours)
    for name, value in _options(theirs).items():
        if not _agree(value, our_options[name]).all():
            yield _difference(f"option_{name}", "<option>", _text(value), _text(our_options[name]))
    our_flags = _flags(ours)
    for name, state in _flags(theirs).items():
        if state != our_flags[name]:
            yield _difference(f"flag_{name}", "<flag>", state, our_flags[name])


def _array_differences(
    theirs: mujoco.MjModel, ours: mujoco.MjModel, counterparts: Counterparts, field: str, size: str
) -> Iterator[Difference]:
    if _HARMLESS_SIZES.fullmatch(size):
        return
    kinds = {count: kind for kind, count in _COUNTS.items()} | {name: kind for name, (kind, _) in _SEVERAL_ROWS.items()}
    if size not in kinds:
        if not np.array_equal(getattr(theirs, field), getattr(ours, field)):
            yield Difference(field, f"the model has {field}, which mjnav cannot simulate: remove what adds it")
        return
    owners, their_rows, our_rows = _matching_rows(theirs, ours, counterparts.get(kinds[size], {}), size)
    if not owners:
        return
    their_values = _values(theirs, field, their_rows)
    our_values = _values(ours, field, our_rows)
    differing = np.flatnonzero(~_agree(their_values, our_values).all(axis=1))
    if len(differing):
        where = _labels(theirs, kinds[size], [owners[row] for row in differing])
        yield _difference(field, where, _text(their_values[differing[0]]), _text(our_values[differing[0]]))


def _matching_rows(
    theirs: mujoco.MjModel, ours: mujoco.MjModel, counterparts: Mapping[int, int], size: str
) -> tuple[list[int], list[int], list[int]]:
    """For each row to compare: the user's element, its row in the user's model, and its row in mjnav's."""
    pairs = {their: our for their, our in counterparts.items() if our != LEFT_OUT}
    if size not in _SEVERAL_ROWS:
        return list(pairs), list(pairs), list(pairs.values())
    their_runs = _runs(theirs, size)
    our_runs = _runs(ours, size)
    rows = [
        (their, *both) for their, our in pairs.items() for both in zip(their_runs[their], our_runs[our], strict=False)
    ]
    return [row[0] for row in rows], [row[1] for row in rows], [row[2] for row in rows]


def _runs(model: mujoco.MjModel, size: str) -> list[range]:
    starts = getattr(model, _SEVERAL_ROWS[size][1]).tolist()
    return [range(start, end) for start, end in zip(starts, [*starts[1:], getattr(model, size)], strict=False)]


def _values(model: mujoco.MjModel, field: str, rows: list[int]) -> Array:
    """(rows, numbers)."""
    if field == "body_inertia":  # its principal axes can be listed in any order
        return np.array([inertia_matrix(model, body).ravel() for body in rows])
    values = getattr(model, field)[rows].reshape(len(rows), -1)
    if field == "body_ipos":  # a massless body has no centre of mass, and the compiler fills in its position
        return values * (model.body_mass[rows, None] > 0)
    return (values >= 0 if _INDEX.fullmatch(field) else values).astype(float)


def _agree(theirs: Array, ours: Array) -> Array:
    """An infinite number must not widen the tolerance for those beside it."""
    scale = np.where(np.isfinite(ours), np.abs(ours), 0).max(axis=-1, keepdims=True)
    with np.errstate(over="ignore"):
        return np.isclose(theirs, ours, rtol=0, atol=_TOLERANCE * scale)


def _text(values: Array) -> str:
    return " ".join(f"{value:g}" for value in np.trim_zeros(values, "b")) or "0"


def _difference(field: str, where: str, theirs: str, ours: str) -> Difference:
    attribute = field.partition("_")[2] or field
    remedy = _REMEDIES.get(field, "change it back")
    if _INDEX.fullmatch(field):
        attribute = re.sub("(id|adr)$", "", attribute)
        return Difference(field, f"{where}: its {attribute} is not one that mjnav can simulate: {remedy}")
    return Difference(field, f"{where}: its {attribute} is {theirs}, and mjnav would simulate {ours}: {remedy}")
