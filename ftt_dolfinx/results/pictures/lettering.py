"""One warning for all the characters that the pictures' font lacks, whichever process drew them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_SHOWN = 8
_gathered: ContextVar[set[str]] = ContextVar("gathered")


def plain_text(text: str) -> str:
    """A user's text as one line that Matplotlib will not read as mathematics."""
    return "".join(each if each.isprintable() else "?" for each in text).replace("$", r"\$")


@contextmanager
def lacking_characters() -> Iterator[set[str]]:
    """Gives a set that ends with the characters that Matplotlib drew as boxes. Other warnings pass on."""
    lacking: set[str] = set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield lacking
    for each in caught:
        if glyph := re.match(r"Glyph (\d+) .*missing", str(each.message)):
            lacking.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def note_boxes(lacking: set[str]) -> None:
    """Warn of these characters: at the end of `one_note_of_boxes` if within that, and else at once."""
    if (gathered := _gathered.get(None)) is not None:
        gathered.update(lacking)
    elif lacking:
        shown = " ".join(sorted(lacking)[:_MOST_SHOWN]) + " and others" * (len(lacking) > _MOST_SHOWN)
        warnings.warn(
            f"The pictures' font lacks {shown}, so names are drawn with boxes there; the tables have them "
            "whole. Add a font that has these characters to font.family in your matplotlibrc: "
            "see docs/install.md.",
            UnicodeWarning,
            stacklevel=2,
        )


@contextmanager
def one_note_of_boxes() -> Iterator[None]:
    """Give one warning for all the pictures that are fetched within."""
    lacking: set[str] = set()
    token = _gathered.set(lacking)
    try:
        yield
    finally:
        _gathered.reset(token)
    note_boxes(lacking)
