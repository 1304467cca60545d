"""Refusing a MuJoCo that mjnav cannot work with."""

import mujoco

from mjnav.errors import SetupError


def unsupported(reason: str) -> SetupError:
    return SetupError(f"MuJoCo {mujoco.__version__} {reason}. Install a tested release: pip install 'mujoco>=4.2,<4.3'")


def refuse_old_mujoco() -> None:
    """It goes by the newest features that mjnav uses, so an untested release that has them may still be tried."""
    if not (hasattr(mujoco, "MjLogConfig") and hasattr(mujoco.MjModel, "actuator_outadr")):
        raise unsupported("is too old for mjnav")
