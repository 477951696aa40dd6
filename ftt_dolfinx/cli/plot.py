"""`ftt plot`."""

from functools import partial
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.cli.display import say
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import claiming, placing
from ftt_dolfinx.results.files.writing import pictures_of, write_result
from ftt_dolfinx.results.pictures import figures
from ftt_dolfinx.results.result import archive_in, load_record


def run(folder: Path, rays: bool, show: bool) -> None:
    on_root(MPI.COMM_WORLD, partial(_show if show else _draw_again, folder, rays))


def _show(folder: Path, rays: bool) -> None:
    figures.show(load_record(folder, MPI.COMM_SELF), rays)


def _draw_again(folder: Path, rays: bool) -> None:
    archive_in(folder)  # refuses a mistyped folder, which holding it would make
    with claiming.holding(folder, MPI.COMM_SELF, "draw in a copy of the folder"):
        record = load_record(folder, MPI.COMM_SELF)
        pictures = pictures_of(record)
        claiming.require_replaceable(folder, names := [each.name for each in pictures])
        write = partial(write_result, record.with_rays() if rays else record, only=pictures)
        placing.place_files(folder, write, keep_others=True)
    for name in names:
        say(f"Drew {folder / name}.")
