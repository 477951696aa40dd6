"""Our threads serve a forked process, and keep BLAS to one core each."""

import sys
from pathlib import Path

import pytest

FORKED = """
import multiprocessing, threading
from mpi4py import MPI
from ftt_dolfinx.sharing import on_threads, share_out

def both(_):
    meeting = threading.Barrier(2, timeout=20)
    tasks = share_out(MPI.COMM_SELF, 2, lambda _: meeting.wait(), "ab")
    return on_threads(str, 2), sorted(tasks)

here = both(None)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(both, range(2)).get(30) == [here, here]
"""

PREDICTED = """
import multiprocessing, threading
from mpi4py import MPI
from cases import crosshole
from ftt_dolfinx import invert

survey = crosshole()
result = invert(survey, cells=40, materials=1)
times = result.predict(survey)
assert any(each.name.startswith("part") for each in threading.enumerate())
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert all((each == times).all() for each in pool.map_async(result.predict, [survey] * 2).get(60))
"""

# A BLAS that keeps a limit for each thread, as MKL does. Any loaded library can bear its name.
LIMITED = """
import threading
import threadpoolctl
from mpi4py import MPI
from ftt_dolfinx.sharing import share_out

own = threading.local()

class ByThread(threadpoolctl.LibController):
    user_api, internal_api, filename_prefixes = "blas", "by_thread", ("libmpi",)
    def get_num_threads(self): return getattr(own, "limit", 8)
    def set_num_threads(self, limit): own.limit = limit
    def get_version(self): return None
    def set_additional_attributes(self): pass

def limits(_=None):
    meeting.wait()
    return [each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]

threadpoolctl.register(ByThread)
meeting = threading.Barrier(2, timeout=20)
before = threadpoolctl.threadpool_info()
assert any(each["internal_api"] == "by_thread" for each in before)
first, second = share_out(MPI.COMM_SELF, 2, limits, "ab")
assert set(first) == set(second) == {1}, (first, second)
assert threadpoolctl.threadpool_info() == before
"""


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(FORKED, id="tasks after a fork"),
        pytest.param(PREDICTED, id="predict in a pool", marks=pytest.mark.long),
        pytest.param(LIMITED, id="one BLAS thread"),
    ],
)
def test_threads_in_a_process_of_their_own(execute, monkeypatch, script):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    done = execute(sys.executable, "-c", script, cwd=Path(__file__).parent)
    assert done.returncode == 0, done.stderr
