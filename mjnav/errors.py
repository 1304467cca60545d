"""The errors that mjnav raises deliberately. Their messages are written for the user."""


class MjnavError(Exception):
    """The base class of mjnav's errors."""


class InputError(MjnavError, ValueError):
    """A scenario, file or argument that cannot be used."""


class SetupError(MjnavError, RuntimeError):
    """Something is missing from this machine, such as OpenGL or a supported MuJoCo."""
