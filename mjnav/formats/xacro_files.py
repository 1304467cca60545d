"""Expanding a xacro file with ROS's own `xacro` library, on a machine that need not have ROS.

xacro asks ROS where a package is, and stops at the first one that is missing. While a file is expanded, some of its
functions are therefore replaced, so that it asks a `PackageSearch` and goes on to find every missing package.
"""

import io
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from mjnav.errors import InputError
from mjnav.formats.lenient_xml import parse_xml
from mjnav.formats.packages import PackageSearch
from mjnav.support.text import listed, read_text

_MISSING_PACKAGE = "/missing-package/"
"""`$(find NAME)` gives this path and the name, for a package that is missing."""
_EXPRESSION = re.compile(r"\$\{|\$\((?!find\s)")
_LOCK = threading.Lock()
"""Only one file is expanded at a time, because xacro keeps its state in global variables."""
_is_forbidden = ContextVar("is_xacro_forbidden", default=False)


class Expansion(NamedTuple):
    """The result of expanding a xacro file."""

    root: Element
    missing_packages: list[str]
    """The packages whose files could not be included. If there are any, `root` is incomplete."""
    warnings: list[str]


@contextmanager
def xacro_forbidden() -> Iterator[None]:
    """Refuse to expand xacro inside the block. It evaluates Python expressions, which opening a result must not do."""
    token = _is_forbidden.set(True)
    try:
        yield
    finally:
        _is_forbidden.reset(token)


def uses_xacro(root: Element) -> bool:
    """Return whether a description has xacro's tags or expressions, whatever the file's suffix."""
    for element in root.iter():
        texts = [element.text or "", *element.attrib.values()]
        if element.tag.startswith("xacro:") or any(map(_EXPRESSION.search, texts)):
            return True
    return False


class _Arguments(dict[str, str]):
    """xacro's arguments. It records which ones the file declares or reads, so that a misspelt one can be refused."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.used: set[str] = set()

    def __contains__(self, name: object) -> bool:
        self.used.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.used.add(name)
        return super().__getitem__(name)


def expand_xacro(path: Path, arguments: Mapping[str, str], packages: PackageSearch) -> Expansion:
    """Return the URDF that a xacro file produces. A path in a missing package is left as a `package://` URI."""
    xacro = _import_xacro()
    tracked = _Arguments(arguments)
    missing: list[str] = []
    printed = io.StringIO()
    with _LOCK, _without_ros(xacro, packages, missing), redirect_stderr(printed):
        try:
            text = xacro.process_file(str(path.absolute()), mappings=tracked).documentElement.toxml()
        except Exception as error:  # An expression in the file can raise anything.
            raise InputError(_failure(error, xacro.filestack, path)) from None
    unknown = [name for name in arguments if name not in tracked.used]
    if unknown and not missing:
        known = listed(sorted(tracked.used), most=30) or "none"
        raise InputError(f"xacro_args: the file has no argument {listed(unknown)}. Its arguments: {known}")
    root = parse_xml(re.sub(f"(file://)?{_MISSING_PACKAGE}", "package://", text))
    lines = re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue()).splitlines()
    warnings = [f"xacro {line}" for line in lines if line.lower().startswith(("warning", "error"))]
    return Expansion(root, list(dict.fromkeys(missing)), list(dict.fromkeys(warnings)))


def _import_xacro() -> Any:
    """Return the xacro module, if it is installed and may be used."""
    if _is_forbidden.get():
        raise InputError("this is xacro, which is never expanded for a saved result: restore the MJCF that was saved")
    try:
        import xacro
        import xacro.substitution_args
    except ImportError:
        raise InputError("this is xacro, which needs a library: in mjnav's folder, pip install '.[ros]'") from None
    return xacro


def _failure(error: Exception, open_files: list[str], path: Path) -> str:
    """Return the message for an error during the expansion. `open_files` is xacro's stack of included files."""
    reason = " ".join(str(error).split()) or type(error).__name__
    if isinstance(error, RecursionError):
        reason = "a macro or an include calls itself without end"
    is_included = bool(open_files) and Path(open_files[-1]) != path.absolute()
    place = f" in {open_files[-1]}" if is_included else ""
    remedy = "Give it in vehicle.xacro_args" if "Undefined substitution argument" in reason else "Correct the file"
    return f"xacro failed{place}: {reason:.400}. {remedy}"


@contextmanager
def _without_ros(xacro: Any, packages: PackageSearch, missing: list[str]) -> Iterator[None]:
    """Make xacro use `packages`. Each missing package that it needs a file from is appended to `missing`."""
    from unittest.mock import patch  # slow to import

    original_parse = xacro.parse
    original_include_files = xacro.get_include_files

    def find(name: str) -> str:
        return str(packages.find(name) or _MISSING_PACKAGE + name)

    def parse(source: Any, filename: str | None = None) -> Any:
        if source is None and filename and filename.startswith(_MISSING_PACKAGE):
            return original_parse("<robot/>")
        if source is None and filename and Path(filename).is_file():
            return original_parse(read_text(Path(filename)).lstrip())  # xacro would assume the locale's encoding
        return original_parse(source, filename)

    def include_files(pattern: str, symbols: Any) -> Any:
        missing.extend(_missing_packages_in(str(xacro.eval_text(pattern, symbols))))
        return original_include_files(pattern, symbols)

    def skipping_errors(function: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a step of the expansion. Once a package is missing, an undefined macro or property is expected."""

        def wrapped(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except xacro.XacroException as error:
                missing.extend(_missing_packages_in(str(error)))
                if not missing:
                    raise
                return True

        return wrapped

    replacements: dict[str, Any] = {"parse": parse, "get_include_files": include_files}
    replacements |= {name: skipping_errors(getattr(xacro, name)) for name in ("eval_all", "handle_macro_call")}
    with ExitStack() as stack:
        stack.enter_context(patch.multiple(xacro, **replacements))
        stack.enter_context(patch.object(xacro.substitution_args, "_eval_find", find))
        stack.enter_context(patch.dict(xacro.substitution_args._eval_dict, find=find))
        yield


def _missing_packages_in(text: str) -> list[str]:
    """Return the names of the missing packages in a path, or in a message that quotes one."""
    return re.findall(rf"{_MISSING_PACKAGE}([^/\s'\"]+)", text)
