"""Memory and cores under control groups, which are mock files here, and among other ranks."""

import os
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx import InputError, cgroups, parallel
from ftt_dolfinx.inversion.memory import refuse_too_large

SQUARE = SimpleNamespace(dimension=2, cells=lambda cells: np.array([cells, cells]))
SMALL = [(5, 1), (10, 1)]


class Ranks:
    """A communicator whose other ranks are like this one, on this machine or each on its own."""

    def __init__(self, size, apart=False):
        self.size, self._apart = size, apart

    def allgather(self, mine):
        return [(f"node{rank}", *mine[1:]) if rank and self._apart else mine for rank in range(self.size)]


@pytest.fixture
def confine(tmp_path, monkeypatch):
    """Put this process in the group /job/step of a machine with 64 cores and 64 GB."""
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(parallel, "_cores", lambda: frozenset(range(64)))
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4000, "SC_PHYS_PAGES": 16_000_000}.get)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)

    def write(files, controllers="", root="/"):
        kind = f"cgroup cgroup rw,{controllers}" if controllers else "cgroup2 cgroup2 rw"
        (tmp_path / "cgroup").write_text(
            f"5:cpuset:/other\n{int(bool(controllers))}:{controllers}:/job/step\n"
        )
        (tmp_path / "mountinfo").write_text(
            f"1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:9 {root} {tmp_path}/groups rw shared:4 - {kind}\n"
        )
        for name, text in files.items():
            (tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "groups" / name).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize(
    ("files", "mount", "threads"),
    [
        ({"job/step/cpu.max": "max 100000"}, (), 64),
        ({"job/step/cpu.max": "250000 100000"}, (), 3),
        ({"job/step/cpu.max": "800000 100000", "job/cpu.max": "10000 100000"}, (), 1),
        ({"job/cpu.cfs_quota_us": -1, "job/cpu.cfs_period_us": 100000}, ("cpu,cpuacct",), 64),
        ({"cpu.cfs_quota_us": 200000, "cpu.cfs_period_us": 50000}, ("cpu,cpuacct", "/job/step"), 4),
    ],
)
def test_threads_keep_within_a_cpu_quota(confine, files, mount, threads):
    confine(files, *mount)
    assert parallel.thread_count(MPI.COMM_SELF) == threads


def test_ranks_share_a_quota_unless_the_threads_are_named(confine, monkeypatch):
    confine({"job/cpu.max": "800000 100000"})
    assert [parallel.thread_count(Ranks(4, apart)) for apart in (False, True)] == [2, 8]
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    assert parallel.thread_count(Ranks(4)) == 5


@pytest.mark.parametrize(
    ("files", "controllers"),
    [
        ({"job/memory.max": 10**9, "job/step/memory.max": "max"}, ""),
        ({"job/memory.limit_in_bytes": 10**9, "job/step/memory.limit_in_bytes": 2**63 - 4096}, "memory"),
    ],
)
def test_the_memory_guard_heeds_a_jobs_limit(confine, files, controllers):
    confine(files, controllers)
    refuse_too_large(SQUARE, SMALL, Ranks(2), 0)
    with pytest.raises(InputError, match=r"limited to 1\.0 GB for 3 ranks.*raise that limit"):
        refuse_too_large(SQUARE, SMALL, Ranks(3), 0)
    with pytest.raises(InputError, match=r"limited to 1\.0 GB\. Lower --cells or --ensemble"):
        refuse_too_large(SQUARE, [*SMALL, (100, 1)], Ranks(1), 10_000)


def test_a_fine_grid_needs_more_memory_where_it_takes_gauss_newton_steps(confine, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    confine({"job/memory.max": 2 * 10**9})
    refuse_too_large(SQUARE, [*SMALL, (250, 4)], Ranks(1), 0)
    with pytest.raises(InputError, match="Lower --cells or --refinement"):
        refuse_too_large(SQUARE, [(125, 1), (250, 4)], Ranks(1), 0)


def test_the_memory_guard_counts_the_ranks_on_one_machine_where_there_are_no_groups(confine):
    refuse_too_large(SQUARE, SMALL, Ranks(200, apart=True), 0)
    with pytest.raises(InputError, match=r"machine has 64\.0 GB for 200 ranks"):
        refuse_too_large(SQUARE, SMALL, Ranks(200), 0)


@pytest.mark.parallel
def test_members_are_gathered_in_blocks_and_never_as_one_message(monkeypatch):
    """Blocks of 1 kB stand for those of 1 GiB, and there is no `allgather` to fall back on."""

    class Limited(MPI.Intracomm):
        allgather = bcast = None

    monkeypatch.setattr("mpi4py.util.pkl5._bigmpi.blocksize", 1024)
    comm, member = Limited(MPI.COMM_WORLD), np.arange(5000, dtype=np.float32)
    gathered = parallel.from_each_rank(comm, member + comm.rank)
    assert np.array_equal(gathered, member + np.arange(comm.size)[:, None])
    assert np.array_equal(parallel.on_root(comm, lambda: member), member)


@pytest.mark.parametrize(
    ("srun", "requeued", "status"),
    [("kill -USR1 $PPID", "requeue 42\n", None), ("exit 0", "", 0), ("exit 2", "", 2)],
)
def test_the_manuals_slurm_script_requeues_itself_only_when_time_runs_out(tmp_path, srun, requeued, status):
    page = (Path(__file__).parents[1] / "docs" / "parallel.md").read_text()
    (script,) = re.findall(r"```sh\n(#!/bin/bash.*?)```", page, re.DOTALL)
    assert re.search(r"^#SBATCH .*--requeue .*--signal=B:USR1@", script, re.MULTILINE)
    for name, body in (("srun", srun), ("scontrol", 'echo "$@"')):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    variables = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}", "SLURM_JOB_ID": "42"}
    done = subprocess.run(["bash", "-c", script], env=variables, capture_output=True, text=True, timeout=60)
    assert done.stdout == requeued
    assert status in (None, done.returncode)
