"""The errors that mjnav raises deliberately. Their messages are written for the user."""


class MjnavError(Exception):
    """The base class of mjnav's errors."""


class InputError(MjnavError, ValueError):
    """A scenario, file or argument that cannot be used."""


class SetupError(MjnavError, RuntimeError):
    """Something is missing from this machine, such as OpenGL or a supported MuJoCo."""


class UserCodeError(Exception):
    """A user's Python failed during a run. The run ends as `diverged`, so this never reaches the caller of `run`."""

    def __init__(self, subject: str, problem: str, traceback: str = "") -> None:
        super().__init__(f"the {subject} {problem}")
        self.subject = subject
        self.traceback = traceback
