import gc
import os
import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import pytest

ROOT = Path(__file__).parents[1]


def pytest_xdist_auto_num_workers(config):
    """The whole suite is spread over a few processes. Chosen tests run in this one, as under mpirun."""
    is_whole = config.args_source == config.ArgsSource.TESTPATHS and MPI.COMM_WORLD.size == 1
    return min(os.cpu_count() or 1, 4) if is_whole else 0


@pytest.fixture(autouse=True)
def _collect_together():
    """PETSc objects are destroyed collectively, so every rank must let go of them at the same point."""
    yield
    if MPI.COMM_WORLD.size > 1:
        gc.collect()
        MPI.COMM_WORLD.Barrier()


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data, ../shared/data, is not here")
    return folder


@pytest.fixture(scope="session")
def launch():
    """Start a command in a new process, on so many ranks."""

    def start(*words, ranks=1, **options):
        prefix = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return subprocess.Popen(
            [*prefix, *map(str, words)],
            env=os.environ | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )

    return start


@pytest.fixture(scope="session")
def execute(launch):
    """Run a command to its end. The time limit turns a hang into a failure."""

    def run(*words, **options):
        with launch(*words, **options) as process:
            try:
                out, err = process.communicate(timeout=900)
            finally:
                process.kill()
        return subprocess.CompletedProcess(words, process.returncode, out, err)

    return run


@pytest.fixture
def ftt(capsys):
    """Run the command in this process; gives its status, output and messages."""
    from ftt_dolfinx.cli.main import main

    def run(*words):
        status = main(list(map(str, words)))
        return status, *capsys.readouterr()

    return run
