"""Text in a DXF drawing of code page 1252, written so that CAD and GDAL both read it as it was given."""

import re
from typing import Any

from ezdxf.enums import MTextEntityAlignment, TextEntityAlignment
from ezdxf.layouts import Modelspace

_LAST_OF_LATIN_1 = 0xFF  # GDAL takes code page 1252 for Latin-1
_LAST_WITH_A_CODE = 0xFFFF  # \U+ has four digits
_CHUNK = 250  # characters in each stored piece of an MTEXT


def add_text(
    space: Modelspace, words: str, place: list[float], align: str, height: float, attributes: dict[str, Any]
) -> None:
    """Add one line of text. `align` names a `TextEntityAlignment`; place and height are in drawing units.

    Characters beyond Latin-1 need Unicode codes, which GDAL decodes in an MTEXT but not in a TEXT.
    """
    words = _literal(words)
    if all(ord(each) <= _LAST_OF_LATIN_1 for each in words):
        text = space.add_text(words, height=height, dxfattribs=attributes)
        text.set_placement(place, align=TextEntityAlignment[align])
    else:
        corner = MTextEntityAlignment["BOTTOM_LEFT" if align == "LEFT" else align]
        paragraph = space.add_mtext(_coded(words), attributes | {"char_height": height})
        paragraph.set_location(place, attachment_point=corner)


def _literal(words: str) -> str:
    """One line in which CAD finds no control code: a blank breaks up %%, ^, \\U+ and \\M+."""
    words = "".join(each if each.isprintable() else " " for each in words).replace("^", "^ ")
    return re.sub(r"%(?=%)|\\(?=[UMum]\+)", r"\g<0> ", words)


def _coded(words: str) -> str:
    """The content of an MTEXT. GDAL decodes each piece apart, so empty braces keep a code from being cut."""
    content = ""
    for code in map(_code, re.findall(r"\^ |.", words)):
        while len(content) % _CHUNK + len(code) > _CHUNK:
            content += "{}"
        content += code
    return content


def _code(character: str) -> str:
    if character.isascii():
        return re.sub(r"[\\{}]", r"\\\g<0>", character)
    has_code = ord(character) <= _LAST_WITH_A_CODE
    return f"\\U+{ord(character):04X}" if has_code else "?"
