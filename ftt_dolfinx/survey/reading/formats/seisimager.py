"""SeisImager's .vs: two header lines, then each shot followed by its picks, then lines of zeros.

Pickwin saves one such file for each shot, and these may be joined end to end.
"""

from itertools import islice, pairwise

from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.cells import Row, bare_rows, count_numbers, whole_number
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.stated import StatedPicks

_SIGNATURE = 1996
_CURE = "Correct the counts, or export the file again."


def find_start(text: Text) -> int | None:
    """The line that counts the shots, if the file is of this format."""
    for (_, first), (line, second) in pairwise(islice(bare_rows(text), HEAD_LINES)):
        if count_numbers(first) == len(first) > 1:
            return line if _is_header(first, second) else None
    return None


def read(text: Text, start: int) -> StatedPicks:
    rows = list(bare_rows(text, after=start - 1))
    # A shot or a receiver may stand at x = 1996 too, but not with a 0 after it and a version after that.
    signatures = [
        index
        for index, ((_, cells), (_, following)) in enumerate(pairwise(rows))
        if _is_header(cells, following)
        and whole_number(cells[1]) == 0
        and whole_number(cells[2]) not in (0, 1)
    ]
    picks: list[Row] = []
    unread: list[int] = []
    for first, last in pairwise([-1, *signatures, len(rows)]):
        own, closing = _picks(text, rows[first + 1 : last])
        picks += own
        unread += [line for line, cells in closing if any(whole_number(cell) != 0 for cell in cells)]

    lines = [line for line, _ in picks]
    keys = ("source_x", "receiver_x", "time", "valid")
    columns = parse_columns(text, lines, [[cells[index] for _, cells in picks] for index in range(len(keys))])
    notes = (f"What follows the picks, from line {unread[0]} on, was not used.",) if unread else ()
    values = dict(zip(keys, columns, strict=True))
    return StatedPicks(values, {"time": "ms"}, "elevation", lines, notes, caption=Caption.around(text, lines))


def _is_header(first: list[str], second: list[str]) -> bool:
    is_signed = len(first) == len(second) == 3 and whole_number(first[0]) == _SIGNATURE
    return is_signed and whole_number(second[0]) == 0


def _picks(text: Text, part: list[Row]) -> tuple[list[Row], list[Row]]:
    """The picks below one count of shots, each with its shot's x in front, and the rows that close them."""
    (start, header), *rows = part
    closing = next((index for index, (_, cells) in enumerate(rows) if len(cells) < 3), len(rows))
    picks: list[Row] = []
    shots = position = 0
    while position < closing:
        gather = _gather(text, rows[position:closing])
        shot_x = rows[position][1][0]
        picks += [(line, [shot_x, *cells]) for line, cells in gather]
        shots, position = shots + 1, position + 1 + len(gather)
    if whole_number(header[1]) != shots:
        raise text.error(start, f"the count says {header[1]} shots, but the file has {shots}. {_CURE}")
    return picks, rows[closing:]


def _gather(text: Text, rows: list[Row]) -> list[Row]:
    """The picks of the shot that `rows` start with."""
    line, cells = rows[0]
    count = whole_number(cells[1])
    if len(cells) != 3 or count is None or whole_number(cells[2]) != 0:
        raise text.error(line, f"a shot, 'x count 0', should start here, going by the counts above. {_CURE}")
    gather = rows[1 : count + 1]
    if len(gather) < count:
        raise text.error(line, f"the count says {count} picks, but {len(gather)} whole ones follow. {_CURE}")
    for pick_line, pick in gather:
        if len(pick) != 3 or whole_number(pick[2]) is None:
            raise text.error(pick_line, "a pick should be 'x time 1'. Correct the line.")
    return gather
