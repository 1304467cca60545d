"""Finding the physical differences between a user's compiled model and the one that mjnav will simulate.

Every field of mjModel is compared, unless it is listed here as harmless. A field that a later MuJoCo adds is therefore
compared too, and a file that uses it is refused rather than simulated without it.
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
"""In place of a counterpart: the element has none, and the caller knows that it does not affect the motion."""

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
"""The kinds of element that can affect the motion, and the model's field that counts each."""

_MULTI_ROW_SIZES = {
    "nq": ("joint", "jnt_qposadr"),
    "nv": ("joint", "jnt_dofadr"),
    "nu": ("actuator", "actuator_ctrladr"),
    "nout": ("actuator", "actuator_outadr"),
}
"""The sizes of arrays in which one element has several rows: its kind, and the field that gives its first row."""

_HARMLESS_SIZES = re.compile(
    r"n(cam|light|mat|skin\w*|tex|texdata"  # visual only
    r"|site|sensor|key|numeric\w*|text\w*|tuple\w*|names\w*|paths"  # markers, sensors and stored data
    r"|mesh\w*|hfield\w*|flex\w+|efmCvert|Jfe|wrap|cap|pluginattr"  # covered by the element that owns them
    r"|bvh\w*|oct|tree|B|C|D|Jten)"  # the compiler's indexes
)
_HARMLESS_FIELDS = re.compile(
    r"\w+_(user|rgba|group|width|castshadow|matid)|name_\w+"  # appearance and names
    r"|\w+_(invweight0|M0|acc0|length0|length|subtreemass|aabb|rbound|sameframe|simple|simplenum|historyadr)"  # derived
    r"|body_(margin|contype|conaffinity|geomnum|geomadr|bvhnum|bvhadr)|[BDM]_\w+|ten_J_\w+"
    r"|body_iquat"  # compared as a part of the inertia
    r"|option_(magnetic|jacobian)"
    r"|flag_(autoreset|energy|fwdinv|invdiscrete|sensor|warmstart|midphase|island|eulerdamp)"
)
_INDEX = re.compile(r"\w+(id|adr|plugin|geom[12]|signature)|plugin")
"""Fields that hold an index. Two models number their elements differently, so only its presence is compared."""

_TOLERANCE = 1e-5
"""The relative tolerance of a comparison. Meshes are kept in single precision."""

_REMEDIES = {
    "dof_damping": "give the robot linear drag instead",
    "actuator_delay": "set hardware.delay instead",
    "actuator_forcerange": "set hardware.force_limit instead",
    "option_density": "remove the fluid, and give the robot drag instead",
    "option_viscosity": "remove the fluid, and give the robot drag instead",
    "tendon_range": "set it to that, which is the workspace's radius minus the robot's",
}


class Difference(NamedTuple):
    """One way in which the user's model differs, with a message that names the element and the remedy."""

    field: str
    """The name of a field of mjModel, `option_<name>`, `flag_<name>`, or the kind of a whole element."""
    message: str


def differences(
    written: mujoco.MjModel, simulated: mujoco.MjModel, counterparts: Counterparts, ignored: Collection[str]
) -> list[Difference]:
    """Return how the user's `written` model differs from the `simulated` one, except in the `ignored` fields."""
    found = [*_extra_elements(written, counterparts), *_option_differences(written, simulated)]
    for field in structs.STRUCTS["mjModel"].fields:
        if field.array_extent and field.name not in ignored and not _HARMLESS_FIELDS.fullmatch(field.name):
            found += _array_differences(written, simulated, counterparts, field.name, field.array_extent[0])
    return [each for each in found if each.field not in ignored and not _HARMLESS_FIELDS.fullmatch(each.field)]


def fields_of(kind: str) -> set[str]:
    """Return the names of all of mjModel's arrays that have one row per element of this kind."""
    fields = structs.STRUCTS["mjModel"].fields
    return {field.name for field in fields if field.array_extent and field.array_extent[0] == _COUNTS[kind]}


def _extra_elements(model: mujoco.MjModel, counterparts: Counterparts) -> Iterator[Difference]:
    """Yield a difference for each kind of element of which some have no counterpart."""
    for kind, count in _COUNTS.items():
        extra = [index for index in range(getattr(model, count)) if index not in counterparts.get(kind, ())]
        if extra:
            problem = "it is not on a robot" if kind in ("body", "joint") else "it is no part of a scenario"
            yield Difference(kind, f"{_labels(model, kind, extra)}: {problem}, so mjnav cannot simulate it: remove it")


def _labels(model: mujoco.MjModel, kind: str, elements: Sequence[int]) -> str:
    """Name the first of some elements, and counts the others."""
    first, *others = dict.fromkeys(elements)
    return label(model, kind, first) + (f" and {len(others)} more" if others else "")


def _options(model: mujoco.MjModel) -> dict[str, Array]:
    """Return the numeric attributes of <option>, by name."""
    names = [field.name for field in structs.STRUCTS["mjOption"].fields if not field.name.endswith("ableflags")]
    return {name: np.ravel(getattr(model.opt, name)).astype(float) for name in names}


def _flags(model: mujoco.MjModel) -> dict[str, str]:
    """Return "enabled" or "disabled" for each attribute of <flag>."""
    flags = {}
    for bits, given, states in (
        (mujoco.mjtDisableBit, model.opt.disableflags, ("enabled", "disabled")),
        (mujoco.mjtEnableBit, model.opt.enableflags, ("disabled", "enabled")),
    ):
        for name, bit in bits.__members__.items():
            if "_" in name:  # the last member is only their count
                flags[name.partition("_")[2].lower()] = states[bool(given & int(bit))]
    return flags


def _option_differences(written: mujoco.MjModel, simulated: mujoco.MjModel) -> Iterator[Difference]:
    """Yield the differences in <option> and <flag>."""
    simulated_options = _options(simulated)
    for name, value in _options(written).items():
        if not _agree(value, simulated_options[name]).all():
            yield _difference(f"option_{name}", "<option>", _text(value), _text(simulated_options[name]))
    simulated_flags = _flags(simulated)
    for name, state in _flags(written).items():
        if state != simulated_flags[name]:
            yield _difference(f"flag_{name}", "<flag>", state, simulated_flags[name])


def _array_differences(
    written: mujoco.MjModel, simulated: mujoco.MjModel, counterparts: Counterparts, field: str, size: str
) -> Iterator[Difference]:
    """Yield at most one difference in an array of mjModel. `size` names the array's first dimension."""
    if _HARMLESS_SIZES.fullmatch(size):
        return
    kinds = {count: kind for kind, count in _COUNTS.items()}
    kinds |= {name: kind for name, (kind, _) in _MULTI_ROW_SIZES.items()}
    if size not in kinds:
        if not np.array_equal(getattr(written, field), getattr(simulated, field)):
            yield Difference(field, f"the model has {field}, which mjnav cannot simulate: remove what adds it")
        return
    owners, written_rows, simulated_rows = _matching_rows(written, simulated, counterparts.get(kinds[size], {}), size)
    if not owners:
        return
    written_values = _values(written, field, written_rows)
    simulated_values = _values(simulated, field, simulated_rows)
    differing = np.flatnonzero(~_agree(written_values, simulated_values).all(axis=1))
    if len(differing):
        where = _labels(written, kinds[size], [owners[row] for row in differing])
        yield _difference(field, where, _text(written_values[differing[0]]), _text(simulated_values[differing[0]]))


def _matching_rows(
    written: mujoco.MjModel, simulated: mujoco.MjModel, counterparts: Mapping[int, int], size: str
) -> tuple[list[int], list[int], list[int]]:
    """Return, for each row to compare: the user's element, its row in the user's model, and its row in mjnav's."""
    pairs = {source: copy for source, copy in counterparts.items() if copy != LEFT_OUT}
    if size not in _MULTI_ROW_SIZES:
        return list(pairs), list(pairs), list(pairs.values())
    written_ranges = _row_ranges(written, size)
    simulated_ranges = _row_ranges(simulated, size)
    owners, written_rows, simulated_rows = [], [], []
    for written_element, simulated_element in pairs.items():
        row_pairs = zip(written_ranges[written_element], simulated_ranges[simulated_element], strict=False)
        for written_row, simulated_row in row_pairs:
            owners.append(written_element)
            written_rows.append(written_row)
            simulated_rows.append(simulated_row)
    return owners, written_rows, simulated_rows


def _row_ranges(model: mujoco.MjModel, size: str) -> list[range]:
    """Return each element's rows in the arrays of this size."""
    starts = getattr(model, _MULTI_ROW_SIZES[size][1]).tolist()
    return [range(start, end) for start, end in zip(starts, [*starts[1:], getattr(model, size)], strict=False)]


def _values(model: mujoco.MjModel, field: str, rows: list[int]) -> Array:
    """Return (rows, numbers): some rows of a field, in a form that can be compared between models."""
    if field == "body_inertia":  # its principal axes can be listed in any order
        return np.array([inertia_matrix(model, body).ravel() for body in rows])
    values = getattr(model, field)[rows].reshape(len(rows), -1)
    if field == "body_ipos":  # a massless body has no centre of mass, and the compiler fills in its position
        return values * (model.body_mass[rows, None] > 0)
    if _INDEX.fullmatch(field):
        values = values >= 0
    return values.astype(float)


def _agree(written: Array, simulated: Array) -> Array:
    """Compare elementwise, relative to the largest finite number in each row."""
    scale = np.where(np.isfinite(simulated), np.abs(simulated), 0).max(axis=-1, keepdims=True)
    with np.errstate(over="ignore"):
        return np.isclose(written, simulated, rtol=0, atol=_TOLERANCE * scale)


def _text(values: Array) -> str:
    """Format numbers as MJCF writes them, without trailing zeros."""
    return " ".join(f"{value:g}" for value in np.trim_zeros(values, "b")) or "0"


def _difference(field: str, where: str, written: str, simulated: str) -> Difference:
    """Return a difference whose message gives both values and a remedy."""
    attribute = field.partition("_")[2] or field
    remedy = _REMEDIES.get(field, "change it back")
    if _INDEX.fullmatch(field):
        attribute = re.sub("(id|adr)$", "", attribute)
        return Difference(field, f"{where}: its {attribute} is not one that mjnav can simulate: {remedy}")
    return Difference(field, f"{where}: its {attribute} is {written}, and mjnav would simulate {simulated}: {remedy}")
