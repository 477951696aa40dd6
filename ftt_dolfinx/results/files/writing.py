"""Fill a result folder."""

from collections.abc import Sequence
from pathlib import Path

from ftt_dolfinx.results.files.outputs import Output, outputs_of
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.pictures.lettering import one_note_of_boxes
from ftt_dolfinx.results.record import Record


@one_note_of_boxes()
def write_result(record: Record, folder: Path, only: Sequence[Output] | None = None) -> None:
    """Write the result's files, or `only` these, into an empty folder. For one rank only."""
    begun = []
    for output in outputs_of(Plan.of(record)) if only is None else only:
        path = folder / output.name
        path.parent.mkdir(exist_ok=True)
        begun.append(output.write(record, path))
    for finish in reversed(begun):
        if callable(finish):
            finish()


def pictures_of(record: Record) -> list[Output]:
    return [output for output in outputs_of(Plan.of(record)) if output.name.endswith(".png")]
