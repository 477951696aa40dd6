"""`ftt paper`."""

import csv
from functools import partial
from pathlib import Path
from statistics import mean

from mpi4py import MPI

from ftt_dolfinx.cli.display import say
from ftt_dolfinx.eikonal import Scheme
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.synthetic.paper_figures import figure
from ftt_dolfinx.synthetic.paper_studies import Studies, Study


def run(
    study: str, out: Path, cells: int, scheme: Scheme | None, overwrite: bool, quiet: bool | None
) -> None:
    comm, tell = MPI.COMM_WORLD, (lambda text: None) if quiet else say
    studies = Studies(comm, cells, scheme, tell).by_name()
    names = list(studies) if study == "all" else [study]
    on_root(comm, lambda: _claim(out, names, overwrite))
    for name in names:
        rows, _ = found = studies[name]()
        on_root(comm, partial(_write, out / name, found))
        if name == "geometries":
            tell(
                "Mean IoU of the paper's ten cases: "
                f"{mean(row['iou'] for row in rows if row['in_paper']):.3f}"
            )
        tell(f"Wrote {out / name}.csv and {name}.png.")


def _claim(out: Path, names: list[str], overwrite: bool) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}. Give another --out") from None
    for path in (out / f"{name}.{suffix}" for name in names for suffix in ("csv", "png")):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Give another --out, or replace it with --overwrite")


def _write(stem: Path, study: Study) -> None:
    rows, panels = study
    with stem.with_suffix(".csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(
            {key: f"{x:.5g}" if isinstance(x, float) else x for key, x in row.items()} for row in rows
        )
    figure(panels).savefig(stem.with_suffix(".png"))
