"""Text on a picture."""

import functools

from PIL import Image, ImageDraw

from mjnav.visuals.video import theme


def write(
    picture: Image.Image,
    place: tuple[float, float],
    text: str,
    size: float,
    color: str,
    align: str = "l",
    *,
    bold: bool = False,
    outlined: bool = False,
) -> None:
    """`place` is level with the text's middle, and at its left, middle or right: `align` is l, m or r."""
    layers = [(theme.BACKGROUND, max(round(size / 7), 1))] if outlined else []
    for fill, outline in [*layers, (color, 0)]:
        mask, left, top = _mask(text, size, bold, align, outline)
        picture.paste(fill, (round(place[0]) + left, round(place[1]) + top), mask)


@functools.lru_cache(maxsize=512)
def _mask(text: str, size: float, bold: bool, align: str, outline: int) -> tuple[Image.Image, int, int]:
    """Most text is the same in every frame, and shaping it costs more than pasting it."""
    font = theme.font(size, bold)
    left, top, right, bottom = map(int, font.getbbox(text, anchor=f"{align}m", stroke_width=outline))
    mask = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(mask).text((-left, -top), text, 255, font, f"{align}m", stroke_width=outline)
    return mask, left, top


def shortened(text: str, width: float, size: float, *, bold: bool = False) -> str:
    """Cut to fit so many pixels."""
    font = theme.font(size, bold)
    while len(text) > 1 and font.getlength(text) > width:
        text = text[:-2] + "…"
    return text


def wrapped(text: str, width: float, size: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and theme.font(size).getlength(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
