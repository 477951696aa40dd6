"""The entry point: PETSc's options, signals, and how a failure ends every rank."""

import gc
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from importlib.util import find_spec

from ftt_dolfinx.petsc_options import split_petsc_options

_PATIENCE = 3.0  # seconds that a failed rank waits to learn whether all the others failed too


def script() -> int:
    """The `ftt` executable."""
    # The marching threads need the cores; this must be set before a BLAS is loaded.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries hold some 300,000 lasting objects, and searching those for garbage is slow.
    gc.set_threshold(500_000)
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
            if petsc:  # TAO runs last, and a mistake should not wait until then
                from ftt_dolfinx.method.tao_options import check_tao_options

                check_tao_options()
            ftt.main(ours, "ftt", standalone_mode=False)
            if petsc:
                from ftt_dolfinx.cli.unused_petsc import warn_of_unused

                warn_of_unused(petsc, command=ours[0])
        return 0
    except click.ClickException as error:
        status, message = 2, f"{error.format_message()}\nSee ftt --help, or ftt COMMAND --help."
    except InputError as error:
        status, message = 2, str(error)
    except (click.Abort, KeyboardInterrupt):
        status, message = 1, "interrupted. An inversion goes on from its last checkpoint with --resume."
    except OSError as error:
        status, message = 1, f"{error}. Once that is mended, an inversion goes on with --resume."
    except ImportError as error:
        status, message = 1, f"{error}. See docs/install.md."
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
        # MPICH may return from that, and PETSc's exit handler would join the others' collective calls.
        os._exit(status)
    return status
