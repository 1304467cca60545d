"""Opening an MJCF file, however it was saved."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError

import mujoco

from mjnav.errors import InputError
from mjnav.support.quiet import quiet_mujoco
from mjnav.support.text import read_text


@contextmanager
def opened(path: Path) -> Iterator[mujoco.MjSpec]:
    """Whatever goes wrong with the model inside the block becomes an `InputError` that names the file."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL)  # its encoding no longer applies
    # Under the file's own path, so that its includes and assets are found beside it.
    name = str(path.resolve().with_suffix(".xml"))
    try:
        with quiet_mujoco(), warnings.catch_warnings(action="ignore", category=UserWarning):  # of its trial step
            yield mujoco.MjSpec.from_file(name, include={name: text.encode()})
    except ParseError:
        raise InputError(f"{path}: a name in it has a character that XML does not allow: remove that") from None
    except (ValueError, RuntimeError, mujoco.FatalError) as error:
        cause = str(error) if isinstance(error, InputError) else f"MuJoCo cannot load it: {str(error).strip()}"
        lines = cause.splitlines() if isinstance(error, InputError) else [cause]
        raise InputError("\n".join(f"{path}: {line}" for line in lines)) from None
