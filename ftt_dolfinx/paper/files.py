"""A study's table as CSV, and its figure as PNG."""

import csv
from pathlib import Path

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.paper.figures import figure
from ftt_dolfinx.paper.studies import Study
from ftt_dolfinx.storage import refuse_existing


def claim_files(out: Path, names: list[str], overwrite: bool) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}. Give another --out") from None
    for path in (out / f"{name}.{suffix}" for name in names for suffix in ("csv", "png")):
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
