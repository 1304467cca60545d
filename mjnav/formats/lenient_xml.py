"""An XML parser that accepts the same departures from the standard as Gazebo's does."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mjnav.errors import InputError

_TO_REPAIR = re.compile(
    r"(?P<cdata><!\[CDATA\[.*?(?:\]\]>|\Z))"
    r"|(?P<comment><!--.*?(?:-->|\Z))"
    r"|(?P<declaration><\?xml\s[^<>]*\?>)"
    r"|(?P<ampersand>&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);))",
    re.DOTALL,
)


def parse_xml(text: str) -> Element:
    """Return the root element. Tags keep their prefixes as written, whether or not those are declared.

    A comment may contain `--`, an `&` need not be escaped, and the XML declaration may stand anywhere.
    No repair removes an element.
    """
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = _refuse_entity
    try:
        parser.Parse(_TO_REPAIR.sub(_repaired, text), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML: {error}. Correct it there, or save it again from Gazebo") from None
    return builder.close()


def _repaired(match: re.Match[str]) -> str:
    """Return the valid form of a piece of text. Line breaks are kept, so that an error names the right line."""
    if match.lastgroup == "ampersand":
        return "&amp;"
    is_unclosed = not match[0].endswith(("-->", "?>"))
    if match.lastgroup == "cdata" or is_unclosed:
        return match[0]
    line_breaks = "\n" * match[0].count("\n")
    return f"<!--{line_breaks}-->"


def _refuse_entity(name: str, *_: object) -> None:
    raise InputError(f"<!ENTITY {name}>: entities are not expanded: write out its content wherever it is used")
