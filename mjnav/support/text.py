"""The one way that mjnav reads a text file, however it was saved; and lists in words."""

import codecs
import os
from collections.abc import Sequence
from pathlib import Path

from mjnav.errors import InputError

LARGEST_FILE = 64 * 2**20

_MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}: check the path") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path}: the file is larger than the {LARGEST_FILE // 2**20} MB that mjnav reads")
    return content


def file_named_by(key: str, given: str | Path) -> Path:
    """A file that is not there is refused under the scenario's key for it."""
    if os.path.isdir(given) or not os.path.exists(given):  # noqa: PTH110, PTH112 (Path raises on a very long name)
        raise InputError(f"{key}: there is no file {given}: check the path, which is relative to the scenario")
    return Path(given)


def read_text(path: Path) -> str:
    """Unicode by its mark, else UTF-8, else Windows-1252, with every line ending as a newline."""
    content = read_bytes(path)
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every legacy code page; a wrong guess can only garble a name.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file: save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if 0 in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8"


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("x") else "s"
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}{plural}"


def listed(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
