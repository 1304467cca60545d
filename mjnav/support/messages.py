"""Warnings and notes.

A warning is for something that the user should act on. A note is a routine statement of what was assumed or overruled.
Both are plain strings in one list, such as `Rollout.warnings`, so a note is still a note after it is saved and read.
"""

from collections.abc import Iterable

_NOTE = "Note: "


def note(text: str) -> str:
    """Mark a message as a note. Any unmarked message is a warning."""
    return text if is_note(text) else _NOTE + text


def is_note(message: str) -> bool:
    """Return whether a message was marked by `note`."""
    return message.startswith(_NOTE)


def text_of(message: str) -> str:
    """Return a message without the mark of a note."""
    return message.removeprefix(_NOTE)


def prefixed(source: str, message: str) -> str:
    """Put the name of a file or a run in front of a message. A note stays a note."""
    text = f"{source}: {text_of(message)}"
    return note(text) if is_note(message) else text


def warnings_in(messages: Iterable[str]) -> list[str]:
    """Return the messages that are warnings."""
    return [message for message in messages if not is_note(message)]


def notes_in(messages: Iterable[str]) -> list[str]:
    """Return the text of the messages that are notes."""
    return [text_of(message) for message in messages if is_note(message)]


def once_with_sources(messages: Iterable[tuple[str, str]]) -> list[str]:
    """Return each message once, after the names of all its sources. Each item is a source's name and a message."""
    sources_by_message: dict[str, list[str]] = {}
    for source, message in messages:
        sources_by_message.setdefault(message, []).append(source)
    return [prefixed(", ".join(sources), message) for message, sources in sources_by_message.items()]
