"""The log of a pile, and its flaws."""

from typing import Any

from ftt_dolfinx.results.damage import share_in_words
from ftt_dolfinx.results.entries import Flaw, Zone
from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.piles import counts_depth, logs_of, with_late_runs
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.tubes import interval_in_words, tubes_in_words
from ftt_dolfinx.results.user_units import shown_time_unit

_MOST_PAIRS = 15  # that a flaw's row lists


def pile(record: Record) -> Chapter:
    summary = record.summary
    if summary.get("flaws") is None:
        return None
    flaws = with_late_runs(record)
    lost, unit = summary.get("lost_signal", []), shown_time_unit(record.survey)
    intervals = [(flaw["base"], flaw["top"]) for flaw in flaws]
    return {
        "logs": begin_png(
            "logs:logs_figure", list(logs_of(record)), intervals, unit, counts_depth(record), lost
        ),
        "share": summary["damage"] and share_in_words(summary["damage"]),
        "flaws": [_placed(record, flaw) | {"by_pair": _by_pair(flaw)} for flaw in flaws[:MOST_ROWS]],
        "lost": [_placed(record, zone) for zone in lost[:MOST_ROWS]],
    }


def _placed(record: Record, zone: Zone) -> dict[str, Any]:
    interval = interval_in_words(record.survey, record.model.frame, zone)
    return {**zone, "interval": interval, "nearest": tubes_in_words(zone)}


def _by_pair(flaw: Flaw) -> list[tuple[str, float, float]]:
    """The worst pairs, each with its increase of time and its loss of velocity in per cent.

    The first follows from the second, which is all that an older result has.
    """
    worst = sorted(flaw["loss_by_pair"].items(), key=lambda each: -each[1])[:_MOST_PAIRS]
    return [(pair, 100 * loss / (1 - loss), 100 * loss) for pair, loss in worst]
