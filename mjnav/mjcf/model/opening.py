"""Opening an MJCF file in any text encoding."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError

import mujoco

from mjnav.errors import InputError
from mjnav.support.problems import errors_in
from mjnav.support.quiet import quiet_mujoco
from mjnav.support.text import read_text


@contextmanager
def opened(path: Path) -> Iterator[mujoco.MjSpec]:
    """Parse the file. Any error about the model inside the `with` block becomes an `InputError` that names it."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL)  # its encoding no longer applies
    # Under the file's own path, so that its includes and assets are found beside it.
    name = str(path.resolve().with_suffix(".xml"))
    with model_errors(path):
        yield mujoco.MjSpec.from_file(name, include={name: text.encode()})


@contextmanager
def model_errors(path: Path | str) -> Iterator[None]:
    """Turn any error about a model inside the `with` block into an `InputError` that names its file."""
    try:
        # MuJoCo's compiler takes a trial step, whose warnings say nothing about the run.
        with errors_in(path), quiet_mujoco(), warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except ParseError:
        raise InputError(f"{path}: a name in it has a character that XML does not allow: remove that") from None
    except InputError:
        raise
    except (ValueError, RuntimeError, mujoco.FatalError) as error:
        raise InputError(f"{path}: MuJoCo cannot load it: {str(error).strip()}") from None
