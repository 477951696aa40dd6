"""Take a result folder for one run, and refuse before any work if its result may not go there."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.locks import unwritable, writing_to
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import manifest, placing
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT
from ftt_dolfinx.storage import discard_partial_files, refuse_replacing_inputs


@contextmanager
def holding(folder: Path, comm: MPI.Comm, otherwise: str = "give another --out") -> Iterator[None]:
    """Make the folder, lock it on rank 0, and clear up after a run that was killed in it. Collective."""
    with ExitStack() as stack:

        def hold() -> None:
            stack.enter_context(writing_to(folder, otherwise))
            stack.callback(placing.discard_staged, folder)
            try:
                placing.finish_moves(folder)
                placing.discard_staged(folder)
                discard_partial_files(folder / CHECKPOINT)
                placing.staging_folder(folder).mkdir()
                placing.staging_folder(folder).rmdir()
            except OSError as error:
                raise unwritable(folder, error, otherwise) from None

        on_root(comm, hold)
        yield


def is_finished(folder: Path) -> bool:
    return manifest.is_our_archive(folder / ARCHIVE) and not manifest.is_our_archive(folder / CHECKPOINT)


def require_free(
    folder: Path, names: Sequence[str], inputs: Sequence[Path], overwrite: bool, resume: bool = False
) -> None:
    """Refuse a new result of these files, if it would harm an input, a user's file, or ours unasked."""
    ours = manifest.our_files(folder)
    _spare_inputs(folder, [*names, *ours], inputs)
    manifest.require_room(folder, names, ours, "Move that, or give another --out")
    if CHECKPOINT in ours and not (overwrite or resume):
        raise InputError(
            f"{folder} holds an unfinished run. Go on with --resume, or start afresh with --overwrite"
        )
    if ours and not (overwrite or CHECKPOINT in ours):
        what = "a result" if ARCHIVE in ours else "part of a result"
        raise InputError(f"{folder} already holds {what}. Give another --out, or replace it with --overwrite")


def require_replaceable(folder: Path, names: Sequence[str], inputs: Sequence[Path] = ()) -> None:
    """Refuse to write these files of a finished result again, if one is an input or the user's."""
    _spare_inputs(folder, names, inputs)
    manifest.require_room(folder, names, manifest.our_files(folder), "Move or rename that")


def _spare_inputs(folder: Path, names: Sequence[str], inputs: Sequence[Path]) -> None:
    present = (each for name in names for each in manifest.taking_the_place_of(folder, name))
    refuse_replacing_inputs(inputs, [folder / name for name in present])
