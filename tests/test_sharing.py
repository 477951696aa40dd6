"""Independent tasks, shared among ranks and threads."""

import sys
import threading

from mpi4py import MPI

import numpy as np
import pytest
from cases import SLOW, crosshole

from ftt_dolfinx import invert
from ftt_dolfinx.parallel import in_order
from ftt_dolfinx.sharing import on_threads, share_out, team_of

WORLD = MPI.COMM_WORLD


@pytest.mark.parallel
@pytest.mark.parametrize("count", range(8))
def test_every_rank_gets_every_result_in_order(count):
    common = object()

    def task(number):
        team = team_of(WORLD)
        return number**2, common, 1 if team.size == 1 else team.allreduce(1)

    results = share_out(WORLD, 2, task, range(count), [common])
    assert [each[:2] for each in results] == [(number**2, common) for number in range(count)]
    left = count % WORLD.size
    assert sum(each[2] for each in results) == count - left + WORLD.size * bool(left)
    assert team_of(WORLD) is WORLD
    assert list(in_order(WORLD, str, range(count))) == list(map(str, range(count)))


def test_tasks_run_at_once_and_then_keep_their_parts_on_their_own_threads():
    meeting = threading.Barrier(2, timeout=60)

    def task(_):
        meeting.wait()
        threads = on_threads(lambda _: threading.get_ident(), 2)
        meeting.wait()
        return set(threads)

    first, second = share_out(MPI.COMM_SELF, 2, task, "ab")
    assert len(first) == len(second) == 1 and first != second
    assert len(set(on_threads(lambda _: threading.get_ident(), 2))) == 2


def test_an_error_on_another_thread_is_raised():
    meeting = threading.Barrier(2, timeout=60)

    def task(_):
        meeting.wait()
        if threading.current_thread() is not threading.main_thread():
            raise ValueError("elsewhere")

    with pytest.raises(ValueError, match="elsewhere"):
        share_out(MPI.COMM_SELF, 2, task, "ab")


@pytest.mark.parallel
def test_the_search_is_the_same_on_any_ranks_and_threads(monkeypatch):
    summaries = []
    for comm, threads in ((MPI.COMM_SELF, "1"), (WORLD, "3")):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        summaries.append(invert(crosshole(SLOW), comm=comm, cells=40).summary)
    one, many = ([rival["lost_by"] for rival in each["evidence"]] for each in summaries)
    assert len(one) > 2 and np.allclose(one, many, atol=1e-6)
    assert summaries[0]["evaluations"] == summaries[1]["evaluations"]
    assert summaries[0]["rms"] == pytest.approx(summaries[1]["rms"], rel=1e-6)


@pytest.mark.long
def test_teams_of_unequal_size(execute):
    chosen = f"{__file__}::{test_every_rank_gets_every_result_in_order.__name__}"
    done = execute(sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", chosen, ranks=3)
    assert done.returncode == 0, done.stdout + done.stderr
