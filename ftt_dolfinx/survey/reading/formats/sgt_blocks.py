"""The blocks of pyGIMLi's unified data format: each is a count, a line of names, and rows."""

import re
from dataclasses import dataclass
from itertools import islice, pairwise

from ftt_dolfinx.survey.reading.cells import Row, bare_rows, count_numbers, is_comment, whole_number
from ftt_dolfinx.survey.reading.columns import PICKS
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.kinds import Column
from ftt_dolfinx.survey.reading.numbers import is_absent, looks_numeric

_COUNTED = re.compile(
    r"sensors?|electrodes?|points?|positions?|picks?|data|measurements?|number", re.IGNORECASE
)


@dataclass(frozen=True)
class Block:
    count_line: int
    names: list[str]
    names_line: int
    rows: list[Row]


def data_rows(text: Text, after: int = 0, most: int | None = None) -> list[Row]:
    """Those with numbers. A line of words is a comment or the names, with or without a `#`."""
    rows = []
    for line, cells in islice(bare_rows(text, after), most):
        if any(map(looks_numeric, cells)) and not is_comment(text.lines[line - 1]):
            is_count = len(cells) > 1 and _COUNTED.fullmatch(cells[1]) and count_numbers(cells) == 1
            rows.append((line, cells[:1] if is_count else cells))
    return rows


def find_start(text: Text) -> int | None:
    """The line of the sensor count, if the file is of this format."""
    rows = data_rows(text, most=HEAD_LINES)
    if any(
        [len(cells) for _, cells in rows[first : first + 4]] == [1, 2, 3, 4] for first in range(len(rows))
    ):
        return None  # The lower triangle of a matrix.
    is_bare = len(text.lines) <= HEAD_LINES and not any(map(_names_sensors, text.lines))
    if is_bare and all(len(cells) < 3 for _, cells in rows):
        return None  # One shot's receivers and times, perhaps under its position.
    for (line, cells), (next_line, following) in pairwise(rows):
        if len(cells) > 1 and count_numbers(cells) == len(cells):
            return None
        if len(cells) == 1 and whole_number(cells[0]) is not None:
            between = [_names_on(text, number) for number in range(line + 1, next_line)]
            names_x = any(column.axis == "x" for own in between for column in sensor_columns(own))
            is_marked = any("#" in each for each in text.lines[line : next_line - 1])
            is_plain = count_numbers(following) == len(following) <= 3 + is_marked
            if is_plain or (names_x and any(map(_names_sensors, text.lines[next_line:]))):
                return line
    return None


def sensor_columns(names: list[str]) -> list[Column]:
    """The sensors' columns, which are named as the coordinates of a pick's source are."""
    return [PICKS.columns([f"source_{name}"])[0] for name in names]


def take_block(text: Text, rows: list[Row], what: str) -> tuple[Block, list[Row]]:
    """The block that `rows` start with, and the rows after it. The next lone number ends a block."""
    (line, cells), *rest = rows
    count = whole_number(cells[0])
    if count is None:
        raise text.error(line, f"the number of {what} should stand here, not {cells[0][:40]!r}. Correct it.")
    found = next((index for index, (_, row) in enumerate(rest) if len(row) == 1), len(rest))
    if len(cells) > 1:  # These picks have no count, so they start after the line of their names.
        names_line = next(n for n in range(line - 1, 0, -1) if _names_sensors(text.lines[n - 1]))
        rest, line, count, found = rows, names_line - 1, found + 1, found + 1
    elif what == "sensors" and _picks_follow_uncounted(text, rest, count):
        found = count
    elif what == "sensors" and rest and len(rest[0][1]) == 1:
        # With x alone every row is a lone number, and the last of them counts the picks.
        found = next((index for index, (_, row) in enumerate(rest) if len(row) > 1), len(rest)) - 1
    if found != count:
        until = f"line {rest[found][0]}" if found < len(rest) else "the end of the file"
        raise text.error(
            line,
            f"the count says {count} {what}, but {found} rows follow before {until}. Correct either.",
        )
    names: list[str] = []
    names_line, best = line, (False, False)
    for number in range(line + 1, rest[0][0] if count else 0):
        # Of several comments, the names are the one that has the needed words and fits the rows.
        candidate = _names_on(text, number)
        has_words = _names_sensors(text.lines[number - 1]) or "x" in [name.lower() for name in candidate]
        merit = (has_words, len(candidate) == len(rest[0][1]))
        if candidate and (not names or merit >= max(best, (False, True))):
            names, names_line, best = candidate, number, merit
    return Block(line, names, names_line, rest[:count]), rest[count:]


def columns_of(text: Text, block: Block) -> list[list[str]]:
    """The cells by column. As in pyGIMLi, all rows may have more or fewer of them than there are names."""
    named = len(block.names) or 3

    def width_of(cells: list[str]) -> int:
        """Without a remark at the end."""
        return named if len(cells) > named and not count_numbers(cells[named:]) else len(cells)

    width = width_of(block.rows[0][1])
    for line, cells in block.rows:
        if width_of(cells) != width:
            raise text.error(line, f"there are {len(cells)} values for {width} columns. Correct the line.")
    return [[cells[index] for _, cells in block.rows] for index in range(width)]


def _picks_follow_uncounted(text: Text, rows: list[Row], count: int) -> bool:
    if not 0 < count < len(rows) or any(len(cells) == 1 for _, cells in rows[count - 1 : count + 1]):
        return False
    return any(map(_names_sensors, text.lines[rows[count - 1][0] : rows[count][0] - 1]))


def _names_on(text: Text, number: int) -> list[str]:
    line = re.sub(r'^[\s,;"]*(#+|%+|!|//)', "", text.lines[number - 1]).partition("#")[0]
    return [
        name for name in re.findall(r'[^\s,;|"]+', re.sub(r"\s+(?=[\[(/])", "", line)) if not is_absent(name)
    ]


def _names_sensors(line: str) -> bool:
    names = re.findall(r"\w+", line[:1000].lower())
    return {"s", "g"} <= set(names) or names[:2] == ["a", "m"]
