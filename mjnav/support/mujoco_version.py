"""Which releases of MuJoCo mjnav can work with."""

import mujoco

from mjnav.errors import SetupError

TRIED = ("3.17.0", "4.0.0", "4.0.1", "4.1.0", "4.2.0")
"""The reference cases have been run on each. Any other must first pass the self-test."""


def is_tried() -> bool:
    return mujoco.__version__ in TRIED


def unsupported(reason: str) -> SetupError:
    remedy = f"pip install 'mujoco>={TRIED[0]},<={TRIED[-1]}'"
    return SetupError(f"MuJoCo {mujoco.__version__} {reason}. Install a tested release: {remedy}")


def refuse_old_mujoco() -> None:
    """It goes by the newest features that mjnav uses, so an untested release that has them may still be tried."""
    if not (hasattr(mujoco, "MjLogConfig") and hasattr(mujoco.MjModel, "actuator_outadr")):
        raise unsupported("is too old for mjnav")
