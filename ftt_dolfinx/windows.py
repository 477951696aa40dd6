"""Large read-only arrays, of which each machine keeps one copy for all its ranks in MPI's shared windows."""

import math
import shutil
import warnings
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.parallel import on_root

type Array = np.ndarray[Any, Any]

_SHARED_MEMORY = Path("/dev/shm")
_PIECE = 2**30  # bytes in one message


class _Ranks(NamedTuple):
    """The ranks of a communicator by machine, and the windows that they have open.

    Attributes:
        machine: the ranks beside this one.
        firsts: the first rank of each machine; null on the others.
        windows: each with the array that all its views refer to.
    """

    machine: MPI.Intracomm
    firsts: MPI.Comm
    windows: list[tuple[MPI.Win, weakref.ref[Array]]]


_by_world_ranks: dict[tuple[int, ...], _Ranks] = {}


def held_once(comm: MPI.Comm, build: Callable[[], Sequence[Array]]) -> list[Array]:
    """The arrays that `build` gives on rank 0, on every rank. They must not be changed. Collective."""
    if comm.size == 1:
        return list(build())
    built = list[Array]()

    def described() -> list[tuple[tuple[int, ...], np.dtype[Any]]]:
        built.extend(build())
        return [(each.shape, each.dtype) for each in built]

    forms = on_root(comm, described)
    free_unused_windows(comm)
    if not _has_room(comm, sum(math.prod(shape) * kind.itemsize for shape, kind in forms)):
        return on_root(comm, lambda: built)
    ranks = _ranks_of(comm)
    return [_in_window(ranks, shape, kind, built.pop(0) if built else None) for shape, kind in forms]


def free_unused_windows(comm: MPI.Comm) -> None:
    """Free the windows whose arrays no rank has any more. Collective, so Python's collector cannot do it."""
    if comm.size == 1:
        return
    machine, _, windows = _ranks_of(comm)
    users = machine.allreduce(np.array([array() is not None for _, array in windows], int))
    for index in np.flatnonzero(users == 0)[::-1]:
        windows.pop(index)[0].Free()


def _in_window(ranks: _Ranks, shape: tuple[int, ...], kind: np.dtype[Any], source: Array | None) -> Array:
    """A read-only copy of rank 0's `source`, in a new window on each machine."""
    size = math.prod(shape) * kind.itemsize
    window = MPI.Win.Allocate_shared(max(size, 1) * bool(ranks.firsts), comm=ranks.machine)
    flat = np.frombuffer(window.Shared_query(0)[0], kind, math.prod(shape))
    ranks.windows.append((window, weakref.ref(flat)))
    array = flat.reshape(shape)
    window.Fence()
    if source is not None:
        array[...] = source
    for start in range(0, size, _PIECE) if ranks.firsts else ():
        ranks.firsts.Bcast(flat.view(np.uint8)[start : start + _PIECE])
    window.Fence()
    array.flags.writeable = False
    return array


def _has_room(comm: MPI.Comm, size: int) -> bool:
    """Whether every machine has shared memory for so many bytes, with a warning if not."""
    # MPI does not ask, and a rank dies when it writes beyond the room. MPI's own messages need some too.
    room = shutil.disk_usage(_SHARED_MEMORY).free if _SHARED_MEMORY.is_dir() else math.inf
    if comm.allreduce(2 * size < room, MPI.LAND):
        return True
    warnings.warn(
        f"{_SHARED_MEMORY} is too small for the ranks to share the mesh and the grid, so each keeps a copy. "
        "To save memory in Docker, add --shm-size=2g.",
        stacklevel=2,
    )
    return False


def _ranks_of(comm: MPI.Comm) -> _Ranks:
    """A communicator's ranks by machine, kept by who is in it, as a window may outlive it."""
    ours, everyone = comm.Get_group(), MPI.COMM_WORLD.Get_group()
    key = tuple(ours.Translate_ranks(None, everyone))
    ours.Free()
    everyone.Free()
    if key not in _by_world_ranks:
        machine = MPI.Intracomm(comm.Split_type(MPI.COMM_TYPE_SHARED, comm.rank))
        _by_world_ranks[key] = _Ranks(
            machine, comm.Split(MPI.UNDEFINED if machine.rank else 0, comm.rank), []
        )
    return _by_world_ranks[key]
