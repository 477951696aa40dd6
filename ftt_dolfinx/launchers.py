"""Notice a launcher that started many tasks which MPI did not join, so that each would do the whole job."""

import os

from mpi4py import MPI

from ftt_dolfinx.errors import InputError

_MPI_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_SLURM_COUNTS = ("SLURM_STEP_NUM_TASKS", "SLURM_NTASKS")
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # Slurm numbers a batch script and salloc's shell from here on


def refuse_unjoined_tasks() -> None:
    if MPI.COMM_WORLD.size > 1:
        return
    # An mpirun inside an allocation starts the tasks itself, so its count prevails over Slurm's.
    of_mpi, of_slurm = _numbers(*_MPI_COUNTS), _numbers(*_SLURM_COUNTS) if _is_task_of_srun() else {}
    if _has_pmi_size_of_shell():
        del of_mpi["PMI_SIZE"]
    counts = of_mpi or dict(list(of_slurm.items())[:1])
    name = max(counts, key=counts.__getitem__, default=None)
    if name is None or counts[name] < 2:
        return
    to_unset = " and ".join(each for each, count in (of_mpi | of_slurm).items() if count > 1)
    raise InputError(
        f"a launcher started {counts[name]} tasks ({name}={counts[name]}), but MPI joined none of them, so "
        "each would do the whole job. Use the mpirun of the MPI that DOLFINx is built on, or give srun "
        "--mpi=pmix or --mpi=pmi2 (see srun --mpi=list). For tasks that are meant to be independent, "
        f"unset {to_unset} in each, or in Python pass comm=MPI.COMM_SELF"
    )


def _is_task_of_srun() -> bool:
    """A batch script and an interactive shell have the job's count of tasks too, but are one process."""
    if _numbers("SLURM_PROCID").get("SLURM_PROCID", 0) > 0:
        return True
    steps = _numbers("SLURM_STEP_ID", "SLURM_STEPID").values()
    if "SLURM_PTY_PORT" in os.environ or any(step >= _FIRST_SPECIAL_STEP for step in steps):
        return False
    return bool(steps) or "SLURM_STEP_NUM_TASKS" in os.environ


def _has_pmi_size_of_shell() -> bool:
    """Slurm's pmi2 gives the shell of `srun --pty` the step's count of tasks as PMI_SIZE.

    An mpirun that is started in that shell overwrites it, and sets MPI_LOCALNRANKS too.
    """
    is_shell = "SLURM_PTY_PORT" in os.environ and not _is_task_of_srun()
    is_of_step = _numbers("PMI_SIZE").get("PMI_SIZE") in _numbers(*_SLURM_COUNTS).values()
    return is_shell and is_of_step and "MPI_LOCALNRANKS" not in os.environ


def _numbers(*names: str) -> dict[str, int]:
    return {name: int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()}
