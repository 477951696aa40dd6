"""What changed from the first survey to each later one, and the differences of their picks."""

from typing import Any

import numpy as np

from ftt_dolfinx.results.answer import answer
from ftt_dolfinx.results.change_finding import changes_of, headline, velocity_change_in_words, what_changed
from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.pictures.figures import begin_comparison
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import centre_in_words, shown_time_unit, size_in_words, size_unit
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.survey.units import duration

_MOST_DRAWN = 6  # of the later surveys, from the last
_FEWEST_PAIRS = 6


def changes(record: Record) -> Chapter:
    if not (count := len(record.later)):
        return None
    unit = shown_time_unit(record.survey)
    return {
        "summary": record.summary,
        "first_answer": answer(record.first),
        "later": [_survey(record, number, count - number < _MOST_DRAWN) for number in range(count, 0, -1)],
        "rms": [duration(each["rms"], unit) for each in record.summary["surveys"]],
        "size_unit": size_unit(record.model.frame.dimension),
    }


def _survey(record: Record, number: int, is_drawn: bool) -> dict[str, Any]:
    later, frame = record.later[number - 1], record.model.frame
    assert later.first_rows is not None
    rows, differences = np.flatnonzero(later.first_rows >= 0), None
    if is_drawn and len(rows) >= _FEWEST_PAIRS:
        picks = words_of(record).picks(later.survey, frame, rows, later.predicted)
        of_first = (each[later.first_rows] for each in (record.survey.times, record.predicted))
        differences = begin_png("matrices:differences_figure", picks, *of_first)
    is_last = number == len(record.later)  # whose picture is model.png
    return {
        **record.summary["surveys"][number],
        "headline": headline(record, number),
        "is_last": is_last,
        "picture": begin_comparison(record, number) if is_drawn and not is_last else None,
        "differences": differences,
        "rows": [
            {
                "number": 1 + record.summary["changes"].index(each),
                "what": what_changed(record, each),
                "centre": centre_in_words(record.survey, frame, each, sign="\N{NO-BREAK SPACE}"),
                "size": size_in_words(each, frame.dimension),
                "before": each["velocity_before"],
                "change": velocity_change_in_words(each),
            }
            for each in changes_of(record, number)[:MOST_ROWS]
        ],
    }
