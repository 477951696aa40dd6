"""Tasks that a launcher started, and that MPI did not join, are refused."""

import os
import re

from mpi4py import MPI

import pytest
from cases import crosshole

from ftt_dolfinx import InputError, invert

STEP = "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 SLURM_NTASKS=4 SLURM_PROCID=0"


@pytest.fixture
def launched(monkeypatch):
    of_launchers = "SLURM_", "PMI_", "OMPI_", "MV2_", "MPI_LOCAL"
    for name in [name for name in os.environ if name.startswith(of_launchers)]:
        monkeypatch.delenv(name)
    return lambda variables: [monkeypatch.setenv(*each.split("=")) for each in variables.split()]


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        (STEP, "SLURM_STEP_NUM_TASKS=4"),
        ("SLURM_STEP_NUM_TASKS=2", "SLURM_STEP_NUM_TASKS=2"),
        ("SLURM_NTASKS=4 SLURM_PROCID=3", "SLURM_NTASKS=4"),
        ("SLURM_NTASKS=4 SLURM_PROCID=0 SLURM_STEPID=1", "SLURM_NTASKS=4"),
        (f"{STEP} PMI_SIZE=4", "PMI_SIZE=4"),
        (f"{STEP} SLURM_PTY_PORT=40001 PMI_SIZE=4 MPI_LOCALNRANKS=4", "PMI_SIZE=4"),
        (f"{STEP} SLURM_PTY_PORT=40001 PMI_SIZE=4 SLURM_PROCID=1", "PMI_SIZE=4"),
        (f"{STEP} SLURM_PTY_PORT=40001 PMI_SIZE=2", "PMI_SIZE=2"),
        ("SLURM_NTASKS=4 SLURM_PROCID=0 PMI_SIZE=4", "PMI_SIZE=4"),
        ("OMPI_COMM_WORLD_SIZE=8", "OMPI_COMM_WORLD_SIZE=8"),
        ("MV2_COMM_WORLD_SIZE=3", "MV2_COMM_WORLD_SIZE=3"),
    ],
)
def test_unjoined_tasks_are_refused_with_a_cure_that_works(
    ftt, launched, monkeypatch, picks_file, tmp_path, variables, named
):
    launched(variables)
    status, _, message = ftt("invert", picks_file, "--out", tmp_path / "out")
    assert (status, named in message, "--mpi=" in message) == (2, True, True)
    assert not (tmp_path / "out").exists()
    for name in re.search("unset (.*) in each", message)[1].split(" and "):
        monkeypatch.delenv(name)
    assert ftt("check", picks_file)[0] == 0


@pytest.mark.parametrize(
    "variables",
    [
        pytest.param("SLURM_NTASKS=4 SLURM_PROCID=0", id="batch script"),
        pytest.param("SLURM_NTASKS=4", id="salloc"),
        pytest.param("SLURM_NTASKS=4 SLURM_PROCID=0 SLURM_STEP_ID=4294967290", id="interactive step"),
        pytest.param(f"{STEP} SLURM_PTY_PORT=40001", id="srun --pty bash"),
        pytest.param(f"{STEP} SLURM_PTY_PORT=40001 PMI_SIZE=4 PMI_RANK=0", id="srun --mpi=pmi2 --pty bash"),
        pytest.param(f"{STEP} SLURM_STEP_NUM_TASKS=1", id="srun -n 1"),
        pytest.param(f"{STEP} PMI_SIZE=1", id="mpirun -n 1"),
        pytest.param("PMI_SIZE=many", id="no number"),
    ],
)
def test_a_single_process_is_not_refused(ftt, launched, picks_file, variables):
    launched(variables)
    assert ftt("check", picks_file)[0] == 0


def test_python_is_refused_unless_it_names_a_communicator(launched):
    launched(STEP)
    with pytest.raises(InputError, match="SLURM_STEP_NUM_TASKS"):
        invert(crosshole(), cells=12, materials=1)
    assert invert(crosshole(), cells=12, materials=1, comm=MPI.COMM_SELF).summary["ranks"] == 1
