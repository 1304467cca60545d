"""Telling from a vehicle's model which kind of vehicle it is, for a `vehicle` table that has no `kind`."""

import os
from pathlib import Path

from mjnav.bodies.multirotor import Multirotor
from mjnav.bodies.wheeled import Wheeled
from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.errors import InputError
from mjnav.formats.urdf_files import is_urdf

BUNDLED_NAMES = (*Wheeled.bundled_names, *Multirotor.bundled_names)


def kind_of_model(model: object) -> str | None:
    """Return "wheeled" or "multirotor" for a value of the key `model`, or None if the model does not show which."""
    if isinstance(model, Chassis):
        return "wheeled"
    if not isinstance(model, str | Path):
        return None
    path = Path(model)
    if path.name in BUNDLED_NAMES and not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
        return "wheeled" if path.name in Wheeled.bundled_names else "multirotor"
    if path.suffix in (".urdf", ".xacro") or is_urdf(path):
        return "wheeled"
    return _kind_of_mjcf(path)


def _kind_of_mjcf(path: Path) -> str | None:
    """Judge by the actuators: a rotor acts on a site, and a wheel's motor on a joint or a tendon."""
    import mujoco  # slow to import

    from mjnav.mjcf.model.opening import opened

    try:
        with opened(path) as spec:
            acts_on_a_site = [actuator.trntype == mujoco.mjtTrn.mjTRN_SITE for actuator in spec.actuators]
    except InputError:
        return None  # Reading the vehicle reports it.
    if not acts_on_a_site:
        return None
    return "multirotor" if any(acts_on_a_site) else "wheeled"
