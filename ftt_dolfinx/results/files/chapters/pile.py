"""The log of a pile, and its flaws."""

from ftt_dolfinx.results.damage import share_in_words
from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.piles import counts_depth, interval_in_words, logs_of, tubes_in_words
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import shown_time_unit


def pile(record: Record) -> Chapter:
    if (flaws := record.summary.get("flaws")) is None:
        return None
    intervals, unit = [(flaw["base"], flaw["top"]) for flaw in flaws], shown_time_unit(record.survey)
    return {
        "logs": begin_png("logs:logs_figure", list(logs_of(record)), intervals, unit, counts_depth(record)),
        "share": record.summary["damage"] and share_in_words(record.summary["damage"]),
        "flaws": [
            flaw | {"interval": interval_in_words(record, flaw), "nearest": tubes_in_words(flaw)}
            for flaw in flaws[:MOST_ROWS]
        ],
    }
