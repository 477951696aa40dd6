"""What was measured with its limits, and how to repeat the run."""

import shlex
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.settings import FILE_FIELDS, flag
from ftt_dolfinx.survey.screening import LEFT_OUT_ON_REQUEST


def limits(records: Sequence[Record]) -> Chapter:
    return {
        "picks": sum(each.summary["picks_used"] for each in records),
        "is_section": records[0].model.frame.dimension == 2,
        "left_out": [
            f"{each.summary['survey']}: " * (len(records) > 1) + note
            for each in records
            for note in each.summary["notes"]
            if note.startswith(LEFT_OUT_ON_REQUEST)
        ],
    }


def run(record: Record) -> Chapter:
    settings = record.summary["settings"]
    files = {name: Path(settings[name]).name for name in FILE_FIELDS if settings.get(name)}
    return {"command": without_folders(record.summary["command"]), "settings": settings | files}


def without_folders(command: str) -> str:
    """An `ftt` command with each file by its name alone, since a report goes to other people."""
    command, mark, comment = command.partition("  # first, in Python")
    words = shlex.split(command)
    of_files = {"--out", *map(flag, FILE_FIELDS)}
    options = next((number for number, word in enumerate(words) if word.startswith("--")), len(words))
    named = (
        Path(word).name or word if number < options or previous in of_files else word
        for number, (previous, word) in enumerate(pairwise(["", *words]))
    )
    return shlex.join(named) + mark + comment
