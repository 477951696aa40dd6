"""Arrays that the ranks of a machine share."""

import shutil
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx import InputError, windows
from ftt_dolfinx.domain.distributed import PhaseSpace, distribute
from ftt_dolfinx.domain.simplices import box
from ftt_dolfinx.windows import free_unused_windows, held_once

WORLD = MPI.COMM_WORLD
pytestmark = pytest.mark.parallel
on_several_ranks = pytest.mark.skipif(WORLD.size == 1, reason="one rank shares nothing")


def samples():
    assert WORLD.rank == 0
    return [np.arange(12.0).reshape(3, 4).T, np.arange(5, dtype=np.int32), np.empty((0, 3)), np.ones(3, bool)]


def is_one_copy(array):
    """Whether every rank sees what rank 0 writes."""
    memory = np.frombuffer(array.base.base, array.dtype, 1)
    WORLD.Barrier()
    if WORLD.rank == 0:
        memory[0] = 77
    WORLD.Barrier()
    return array.flat[0] == 77


def open_windows():
    free_unused_windows(WORLD)
    return len(windows._ranks_of(WORLD).windows)


@pytest.mark.parametrize("apart", [False, True], ids=["on one machine", "on a machine each"])
def test_every_rank_gets_what_the_first_one_built(apart, monkeypatch):
    if apart:
        monkeypatch.setattr(windows, "_PIECE", 7)
        monkeypatch.setattr(windows, "_ranks_of", lambda _: windows._Ranks(MPI.COMM_SELF, WORLD, []))
    expected = WORLD.bcast(samples() if WORLD.rank == 0 else None)
    for got, built in zip(held_once(WORLD, samples), expected, strict=True):
        assert got.dtype == built.dtype and np.array_equal(got, built)


def test_an_error_in_building_reaches_every_rank():
    def refuse():
        raise InputError("no such mesh")

    with pytest.raises(InputError, match="no such mesh"):
        held_once(WORLD, refuse)


@on_several_ranks
def test_the_ranks_have_one_copy_of_a_whole_mesh_and_cannot_change_it():
    given = box(np.zeros(2), np.ones(2), np.array([5, 4]))
    mesh = PhaseSpace(distribute(WORLD, 2, lambda: given)).whole_mesh()
    assert np.array_equal(mesh.points, given.points)
    assert np.array_equal(mesh.cells, np.sort(given.cells, axis=1))
    assert is_one_copy(mesh.points) and is_one_copy(mesh.cells)
    with pytest.raises(ValueError, match="read-only"):
        mesh.points[0] = 1.0


@on_several_ranks
def test_a_window_stays_while_any_rank_has_a_view_of_it_even_beyond_its_communicator():
    before, comm = open_windows(), WORLD.Dup()
    (whole,) = held_once(comm, lambda: [np.arange(10.0)])
    comm.Free()
    view = whole[3:5] if WORLD.rank == 1 else None
    del whole
    assert open_windows() == before + 1
    assert view is None or view.tolist() == [3, 4]
    del view
    assert open_windows() == before


@on_several_ranks
def test_with_too_little_shared_memory_each_rank_keeps_a_copy_and_is_told_the_cure(monkeypatch):
    before = open_windows()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100 if WORLD.rank else 1e9))
    with pytest.warns(UserWarning, match="--shm-size"):
        (copy,) = held_once(WORLD, lambda: [np.arange(100.0)])
    assert copy.sum() == 4950 and open_windows() == before
