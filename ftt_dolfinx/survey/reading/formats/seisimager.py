"""SeisImager's .vs: two header lines, then each shot followed by its picks, then lines of zeros."""

from itertools import islice, pairwise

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
            is_header = len(first) == len(second) == 3 and whole_number(first[0]) == _SIGNATURE
            return line if is_header and whole_number(second[0]) == 0 else None
    return None


def read(text: Text, start: int) -> StatedPicks:
    (_, header), *rows = bare_rows(text, after=start - 1)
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

    lines = [line for line, _ in picks]
    keys = ("source_x", "receiver_x", "time", "valid")
    columns = parse_columns(text, lines, [[cells[index] for _, cells in picks] for index in range(len(keys))])
    unread = [line for line, cells in rows[closing:] if any(whole_number(cell) != 0 for cell in cells)]
    notes = (f"What follows the picks, from line {unread[0]} on, was not used.",) if unread else ()
    return StatedPicks(dict(zip(keys, columns, strict=True)), {"time": "ms"}, "elevation", lines, notes)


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
