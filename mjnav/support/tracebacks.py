"""Tracebacks of errors in a user's own code."""

import importlib
import itertools
import os
import traceback
from pathlib import Path


def users_traceback(error: BaseException) -> str:
    """Return the formatted traceback, without the frames that lead from mjnav to the user's code."""
    report = traceback.TracebackException.from_exception(error)
    ours = (f"{Path(__file__).parents[1]}{os.sep}", "<frozen", str(Path(importlib.__file__).parent))
    report.stack[:] = itertools.dropwhile(lambda frame: frame.filename.startswith(ours), list(report.stack))
    return "".join(report.format()).rstrip()
