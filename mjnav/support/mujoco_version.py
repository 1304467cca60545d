"""The releases of MuJoCo that mjnav supports."""

import mujoco

from mjnav.errors import SetupError

TRIED = ("3.17.0", "4.0.0", "4.0.1", "4.1.0", "4.2.0")
"""The releases on which the reference cases have been run. Any other release must first pass a self-test."""


def is_tried() -> bool:
    """Return whether the reference cases have been run on the installed release."""
    return mujoco.__version__ in TRIED


def unsupported(reason: str) -> SetupError:
    """Return the error for the installed release. `reason` completes a sentence that starts "MuJoCo 1.2.3"."""
    remedy = f"pip install 'mujoco>={TRIED[0]},<={TRIED[-1]}'"
    return SetupError(f"MuJoCo {mujoco.__version__} {reason}. Install a tested release: {remedy}")


def refuse_old_mujoco() -> None:
    """Raise if MuJoCo lacks the newest features that mjnav uses, whatever its version number."""
    if not (hasattr(mujoco, "MjLogConfig") and hasattr(mujoco.MjModel, "actuator_outadr")):
        raise unsupported("is too old for mjnav")
