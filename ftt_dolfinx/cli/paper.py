"""`ftt paper`."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import mean

from mpi4py import MPI

from ftt_dolfinx.cli.display import say
from ftt_dolfinx.eikonal import Scheme
from ftt_dolfinx.locks import writing_to
from ftt_dolfinx.paper.files import require_free, write_study
from ftt_dolfinx.paper.studies import Studies
from ftt_dolfinx.parallel import on_root


def run(
    study: str, out: Path, cells: int, scheme: Scheme | None, overwrite: bool, quiet: bool | None
) -> None:
    comm, tell = MPI.COMM_WORLD, (lambda text: None) if quiet else say
    studies = Studies(comm, cells, scheme, tell).by_name()
    names = list(studies) if study == "all" else [study]
    with ExitStack() as stack:
        on_root(comm, lambda: stack.enter_context(writing_to(out)))
        on_root(comm, lambda: require_free(out, names, overwrite))
        for name in names:
            rows, _ = found = studies[name]()
            on_root(comm, partial(require_free, out, [name], overwrite))
            on_root(comm, partial(write_study, out / name, found))
            if name == "geometries":
                ious = [row["iou"] for row in rows if row["in_paper"]]
                tell(f"Mean IoU of the paper's ten cases: {mean(ious):.3f}")
            tell(f"Wrote {out / name}.csv and {name}.png.")
