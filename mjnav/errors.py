"""The errors that mjnav raises on purpose. Their messages are written for the user."""


class MjnavError(Exception):
    """Base class of every error below."""


class InputError(MjnavError, ValueError):
    """A scenario, file or argument that cannot be used."""


class SetupError(MjnavError, RuntimeError):
    """Something is missing from this machine, such as OpenGL or a supported MuJoCo."""
