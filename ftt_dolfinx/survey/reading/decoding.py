"""From a file's bytes to lines of text: the one place that knows about encodings."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from charset_normalizer import from_bytes

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import limits

# How far down a file its header and first picks are looked for, in lines that are not blank.
HEAD_LINES = 300

# Which code page hardly matters: digits, and the micro sign, are the same in all of Windows'.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_PLAIN_FORMS = {
    "\r\r\n": "\n",
    "\r\n": "\n",
    "\r": "\n",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{THIN SPACE}": " ",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\x1a": "",  # DOS end of file
}
_FULL_WIDTH = {0xFEE0 + ord(character): character for character in "0123456789+-."}


@dataclass(frozen=True)
class Text:
    """A file's lines. Line numbers count from 1, as in an editor.

    Where `times_matter` is false the times will be replaced, so anything may stand in their place.
    """

    name: str
    lines: list[str]
    notes: tuple[str, ...] = ()
    times_matter: bool = True

    def filled_lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """The number and text of each line below line `after` that holds more than separators."""
        numbered = enumerate(self.lines[after:], start=after + 1)
        return ((number, line) for number, line in numbered if line.strip(' \t\f,;|"'))

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_size(path.name, path.stat().st_size)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            content = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    limits.check_size(path.name, len(content))
    return content


def decode(name: str, content: bytes) -> Text:
    # A table looks like noise beside prose, so only the wildest readings are ruled out, and UTF-8 leads.
    readings = from_bytes(content, cp_isolation=_ENCODINGS, threshold=3.0, enable_fallback=False)
    reading = max(readings, key=lambda each: each.encoding == "utf_8", default=None)
    text = plain(str(reading)) if reading is not None else "\0"
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, line {line}: this is binary data, not text. Unpack the file if it is compressed, "
            "or export the table as CSV or .xlsx."
        )
    limits.check_rows(name, text.count("\n"))
    return Text(name, text.split("\n"))


def plain(text: str) -> str:
    """`text` with one kind of line end, and without the typography that editors add."""
    for fancy, simple in _PLAIN_FORMS.items():
        text = text.replace(fancy, simple)
    return text if text.isascii() else text.translate(_FULL_WIDTH)
