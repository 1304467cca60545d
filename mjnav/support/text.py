"""Reading a user's text file in any common encoding, and wording counts and lists for messages."""

import codecs
import io
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from mjnav.errors import InputError

MAX_FILE_BYTES = 64 * 2**20

_BYTE_ORDER_MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path) -> bytes:
    """Return the file's contents. A file that is unreadable or too large raises an `InputError`."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}: check the path") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the {MAX_FILE_BYTES // 2**20} MB that mjnav reads")
    return content


def file_named_by(key: str, given: str | Path) -> Path:
    """Return the path that a scenario's key names. If there is no such file, the error names the key."""
    if os.path.isdir(given) or not os.path.exists(given):  # noqa: PTH110, PTH112 (Path raises on a very long name)
        raise InputError(f"{key}: there is no file {given}: check the path, which is relative to the scenario")
    return Path(given)


def read_text(path: Path) -> str:
    """Return the file's text, with every line ending converted to a newline.

    The encoding is that of the byte order mark if there is one, else UTF-8, else Windows-1252.
    """
    content = read_bytes(path)
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every legacy code page; a wrong guess can only garble a name.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file: save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def stream_lines(path: Path, longest: int = 2**20) -> Iterator[str]:
    """Yield the lines of a text file of any size, without their endings. A byte that is not text is replaced."""
    try:
        with path.open("rb") as binary:
            encoding = _encoding(binary.peek(4))
            file = io.TextIOWrapper(binary, encoding, errors="replace")
            for line in iter(lambda: file.readline(longest), ""):
                if "\0" in line or len(line) == longest:
                    raise InputError(f"{path}: this is not a text file: save it as UTF-8 text")
                yield line.rstrip("\n")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}: check the path") from None


def _encoding(content: bytes) -> str:
    """Return the Unicode encoding that the first bytes indicate."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if 0 in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8"


def counted(count: int, noun: str) -> str:
    """Return the count and the noun, in the singular or plural: "1 box", "2 boxes"."""
    plural = "es" if noun.endswith("x") else "s"
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}{plural}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """Return the first `most` names, separated by commas, and then "and 3 more" if there are others."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def without_repeats(text: str, said: set[str]) -> str:
    """Return the sentences of a text that are not in `said`, and add them to it."""
    new = [sentence for sentence in re.split(r"(?<=\.) (?=[A-Z])", text) if sentence not in said]
    said.update(new)
    return " ".join(new)
