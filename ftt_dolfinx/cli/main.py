"""The entry point: PETSc's options, signals, and how a failure ends every rank."""

import gc
import os
import re
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

_PETSC_OPTION = re.compile(r"-([a-z][a-z0-9]*_\w+|info)")
_PATIENCE = 3.0  # seconds that a failed rank waits to learn whether all the others failed too


def script() -> int:
    """The `ftt` executable."""
    # The marching threads need the cores; this must be set before a BLAS is loaded.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries hold a million lasting objects, and searching those for garbage takes most of a second.
    gc.set_threshold(200_000)
    status = main(sys.argv[1:])
    gc.freeze()
    return status


def main(arguments: Sequence[str]) -> int:
    """Exit status: 0 done, 2 bad input or usage, 1 anything else."""
    if not all(map(find_spec, ("mpi4py", "petsc4py", "dolfinx"))):
        cure = (
            'use an environment that has it, or install ftt-dolfinx with its extra: pip install ".[binary]"'
        )
        print(f"ftt: error: DOLFINx 0.11 is missing; {cure}", file=sys.stderr)
        return 1
    from mpi4py import MPI

    import click
    import petsc4py

    from ftt_dolfinx.cli.commands import ftt
    from ftt_dolfinx.cli.display import warn
    from ftt_dolfinx.errors import InputError

    ours, petsc = split_petsc_options(arguments)
    if "petsc4py.PETSc" not in sys.modules:
        petsc4py.init(["ftt", "-no_signal_handler", *petsc])
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    failures = MPI.COMM_WORLD.Dup()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            ftt.main(ours, "ftt", standalone_mode=False)
        return 0
    except click.ClickException as error:
        status, message = 2, f"{error.format_message()}\nSee ftt --help, or ftt COMMAND --help."
    except InputError as error:
        status, message = 2, str(error)
    except (click.Abort, KeyboardInterrupt):
        status, message = 1, "interrupted. An inversion goes on from its last checkpoint with --resume."
    except OSError as error:
        status, message = 1, f"{error}. Once that is mended, an inversion goes on with --resume."
    except MemoryError:
        status, message = 1, "out of memory. Lower --cells, or use more machines."
    except Exception:
        status, message = 1, f"this is a fault in ftt-dolfinx, not in your input.\n{traceback.format_exc()}"
    finally:
        signal.signal(signal.SIGTERM, previous)

    # Ranks that fail alone must not leave the others waiting. The lowest of them speaks first.
    everyone, deadline = (
        failures.Ibarrier(),
        time.monotonic() + _PATIENCE * (1 + failures.rank / failures.size),
    )
    while not (together := everyone.Test()) and time.monotonic() < deadline:
        time.sleep(0.005)
    if failures.rank == 0 or not together:
        print(f"ftt: error: {message}", file=sys.stderr, flush=True)
    if not together:
        time.sleep(0.2)  # lets mpirun pass the message on
        MPI.COMM_WORLD.Abort(status)
    return status


def split_petsc_options(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Ours, and those such as `-tao_monitor` or `-tao_type bqnls`. A file's name is never a PETSc value."""
    ours: list[str] = []
    petsc: list[str] = []
    takes_value = False
    for word in arguments:
        is_option = _PETSC_OPTION.fullmatch(word) is not None
        is_value = takes_value and not re.match(r"-[-a-z]", word)
        if is_value and petsc[-1] != "-options_file" and Path(word).is_file():
            is_value = False
        (petsc if is_option or is_value else ours).append(word)
        takes_value = is_option
    return ours, petsc
