"""The message that carries a trial to a worker, together with the user's registered bodies, controllers and sensors.

Those extensions are sent with their code, so the worker need not be able to import them. A worker loads them only once,
because loading a compiled function again would mean linking it again.
"""

import functools
import io
import pickle
from typing import Any

from mjnav import __version__
from mjnav.errors import InputError, SetupError
from mjnav.jit.pickling import CodePickler
from mjnav.studies.trial import Trial
from mjnav.support.registry import Extensions, install_extensions, registered_extensions


class TrialEncoder:
    """Encodes trials, with the extensions that were registered when it was created."""

    def __init__(self) -> None:
        self._extensions, classes = _pickled_extensions(registered_extensions())
        self._class_numbers = {cls: number for number, cls in enumerate(classes)}

    def encode(self, trial: Trial) -> bytes:
        """Return the message for one trial."""
        buffer = io.BytesIO()
        pickler = _TrialPickler(buffer, self._class_numbers) if self._class_numbers else pickle.Pickler(buffer)
        pickler.dump(trial)
        # The rest is pickled separately, so that a worker of another version can say so before it fails to load it.
        return pickle.dumps((__version__, pickle.dumps((self._extensions, buffer.getvalue()))))


def decode(message: bytes) -> Trial:
    """In a worker: register the message's extensions, and return its trial."""
    version, content = pickle.loads(message)
    if version != __version__:
        raise SetupError(f"a worker has mjnav {__version__}, not {version}: install the same version everywhere")
    pickled_extensions, pickled_trial = pickle.loads(content)
    extensions, classes = _loaded_extensions(pickled_extensions)
    install_extensions(extensions)
    return _TrialUnpickler(io.BytesIO(pickled_trial), classes).load()


def _pickled_extensions(extensions: Extensions) -> tuple[bytes, list[type]]:
    """Return two pickles in a row, of the extensions and of the classes that were copied; and those classes."""
    pickler = CodePickler()
    try:
        if extensions:
            pickler.dump_with_user_modules(extensions)
        else:
            pickler.dump(extensions)
    except Exception as error:
        names = ", ".join(name for members in extensions.values() for name in members)
        raise InputError(
            f"what is registered as {names} cannot be sent to a worker ({error}): open files, locks and connections "
            "inside its methods and not as globals, or install its module as a package"
        ) from None
    classes = list(pickler.copied_classes)
    pickler.dump(classes)
    return pickler.buffer.getvalue(), classes


@functools.lru_cache(maxsize=8)  # Several studies may share the workers of a cluster.
def _loaded_extensions(pickled: bytes) -> tuple[Extensions, list[type]]:
    """Return the inverse of `_pickled_extensions`."""
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    try:
        return unpickler.load(), unpickler.load()
    except Exception as error:
        raise SetupError(
            f"a worker cannot load a registered body, controller or sensor ({type(error).__name__}: {error}): "
            "install the packages that it imports there, under the same version of Python"
        ) from None


class _TrialPickler(pickle.Pickler):
    """Refers by number to the classes that were sent with the extensions."""

    def __init__(self, file: io.BytesIO, class_numbers: dict[type, int]) -> None:
        super().__init__(file)
        self._class_numbers = class_numbers

    def persistent_id(self, value: Any) -> int | None:
        return self._class_numbers.get(value) if isinstance(value, type) else None


class _TrialUnpickler(pickle.Unpickler):
    """Resolves the numbers that `_TrialPickler` wrote."""

    def __init__(self, file: io.BytesIO, classes: list[type]) -> None:
        super().__init__(file)
        self._classes = classes

    def persistent_load(self, number: int) -> type:
        return self._classes[number]
