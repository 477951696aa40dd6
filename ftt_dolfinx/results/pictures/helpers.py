"""Helpers that draw. Started before a solve, they load their libraries on an idle core, but no MPI or PETSc.

A job is named "module:function", in this package unless it has a dot.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

from ftt_dolfinx.helpers import MOST_SECONDS, Helper
from ftt_dolfinx.results.pictures.lettering import note_boxes

type Later[T] = Callable[[], T]
"""Gives a job's result, and waits for it if need be."""

PAINTER, VIEWER = "painter", "viewer"  # the modules that draw with Matplotlib, and with PyVista
_standing_by: dict[str, Helper] = {}


@contextmanager
def standing_by(module: str) -> Iterator[None]:
    """Keep a helper ready for this module's jobs. If none can be started, they are done without it."""
    with ExitStack() as stack:
        with suppress(OSError):
            helper = _standing_by[module] = stack.enter_context(closing(Helper()))
            stack.callback(_standing_by.pop, module, None)
            helper.submit(_in_full(f"{module}:rehearse"))
        yield


def run_here(job: str, *arguments: Any) -> Any:
    return resolve_name(_in_full(job))(*arguments)


def run_apart(job: str, *arguments: Any, timeout: float | None = MOST_SECONDS) -> Any:
    with closing(Helper()) as helper:
        return helper.submit(_in_full(job), *arguments, timeout=timeout).result()


def begin(job: str, *arguments: Any, otherwise: Callable[..., Any]) -> Later[Any]:
    """Hand a job to the helper that stands by for its module. Failing that, it is done `otherwise`."""
    helper = _standing_by.get(job.partition(":")[0])
    begun = helper and helper.submit(_in_full(job), *arguments)
    return lambda: begun.result() if begun and not begun.exception() else otherwise(job, *arguments)


def begin_png(figure: str, *arguments: Any) -> Later[bytes]:
    """`figure` names the function that makes a Matplotlib figure of these arguments."""
    drawn = begin(f"{PAINTER}:png", figure, *arguments, otherwise=run_here)

    def png() -> bytes:
        content, lacking = drawn()
        note_boxes(lacking)
        return content

    return png


def _in_full(job: str) -> str:
    return job if "." in job else f"{__package__}.{job}"
