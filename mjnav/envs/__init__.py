"""Any single-robot scene as a dm_control or a Gymnasium environment. docs/environments.md describes them.

Importing this registers `mjnav/Navigate-v0`, and `mjnav/Train-v0` with scaled actions, if Gymnasium is installed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from mjnav.errors import SetupError

if TYPE_CHECKING:
    from dm_control.rl.control import Environment

    from mjnav.envs.gym import NavigateEnv
    from mjnav.envs.prepared import Scene
    from mjnav.envs.vector import NavigateVectorEnv

__all__ = ["dm_control_env", "gymnasium_env", "vector_env"]

with suppress(ImportError):
    import gymnasium

    for _name, _defaults in {"mjnav/Navigate-v0": {}, "mjnav/Train-v0": {"scaled_actions": True}}.items():
        if _name not in gymnasium.registry:
            gymnasium.register(
                _name,
                entry_point="mjnav.envs.gym:NavigateEnv",
                vector_entry_point="mjnav.envs.vector:NavigateVectorEnv",
                kwargs=_defaults,
            )


def dm_control_env(scene: "Scene" = "spheres2d", **options: Any) -> "Environment":
    """Create a dm_control environment, in which one step is one tick and the action is the force in newtons.

    Args:
        scene: A single-robot `Scenario`, the path of a scene, or a bundled scene's name.
        options: `overrides`, `surfaces`, `reach`, `action` and `scaled_actions` are as for `NavigateEnv`.
            `seed` replaces the scene's `hardware.seed`, and
            `flat_observation` joins an observation's arrays into one.
    """
    with _requiring(("dm_control", "dm_env"), "pip install dm_control, on Python 3.12 or older"):
        from mjnav.envs.dm import environment
    return environment(scene, **options)


def gymnasium_env(scene: "Scene" = "spheres2d", **options: Any) -> "NavigateEnv":
    """Create the environment of `gymnasium.make("mjnav.envs:mjnav/Navigate-v0", ...)`, without its wrappers.

    Args:
        scene: A single-robot `Scenario`, the path of a scene, or a bundled scene's name.
        options: The other arguments of `NavigateEnv`.
    """
    with _requiring(("gymnasium",), "in mjnav's folder, pip install '.[gym]'"):
        from mjnav.envs.gym import NavigateEnv
    return NavigateEnv(scene, **options)


def vector_env(num_envs: int, scene: "Scene" = "spheres2d", **options: Any) -> "NavigateVectorEnv":
    """Create a Gymnasium vector environment whose copies are stepped in compiled code.

    Args:
        num_envs: The number of copies.
        scene: As for `NavigateEnv`.
        options: The other arguments of `NavigateEnv`.
    """
    with _requiring(("gymnasium",), "in mjnav's folder, pip install '.[gym]'"):
        from mjnav.envs.vector import NavigateVectorEnv
    return NavigateVectorEnv(num_envs, scene, **options)


@contextmanager
def _requiring(packages: tuple[str, ...], remedy: str) -> Iterator[None]:
    """Turn a failed import of one of these packages into an error that says how to install it."""
    try:
        yield
    except ImportError as error:
        if (error.name or "").partition(".")[0] not in packages:
            raise
        raise SetupError(f"this environment needs {packages[0]}: {remedy}") from None
