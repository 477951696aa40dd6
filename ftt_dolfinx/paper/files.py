"""A study's table as CSV, and its figure as PNG."""

import csv
from pathlib import Path

from ftt_dolfinx.paper.figures import figure
from ftt_dolfinx.paper.studies import Study
from ftt_dolfinx.storage import begins_with, refuse_existing, refuse_users_files

_HEADER = rb"[\w,]*,misfit,[\w,]*,evaluations\r\n"


def require_free(out: Path, names: list[str], overwrite: bool) -> None:
    """A study's files count as ours if its table has the header of a study."""
    for name in names:
        table, picture = out / f"{name}.csv", out / f"{name}.png"
        if not begins_with(table, _HEADER):
            present = [path for path in (table, picture) if path.exists()]
            refuse_users_files(present, "Move that, or give another --out")
        for path in (table, picture):
            refuse_existing(path, overwrite)


def write_study(stem: Path, study: Study) -> None:
    rows, panels = study
    with stem.with_suffix(".csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(
            {key: f"{x:.5g}" if isinstance(x, float) else x for key, x in row.items()} for row in rows
        )
    figure(panels).savefig(stem.with_suffix(".png"))
