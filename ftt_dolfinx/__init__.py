"""First-arrival traveltime tomography that recovers sharp bodies.

    result = ftt_dolfinx.invert(ftt_dolfinx.read_survey("picks.sgt"))
    result.save("out")

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ftt_dolfinx.caches import ensure_writable_caches

if TYPE_CHECKING:
    from ftt_dolfinx import method
    from ftt_dolfinx.api import compare, invert
    from ftt_dolfinx.errors import InputError
    from ftt_dolfinx.picking.run import pick
    from ftt_dolfinx.results.result import Result, load_result
    from ftt_dolfinx.settings import Settings
    from ftt_dolfinx.sites.run import site
    from ftt_dolfinx.survey import Survey, read_survey

__all__ = [
    "InputError",
    "Result",
    "Settings",
    "Survey",
    "compare",
    "invert",
    "load_result",
    "method",
    "pick",
    "read_survey",
    "site",
]

# Loaded on first use, so that reading a file does not start MPI and PETSc.
_HOMES = {
    "InputError": "errors",
    "Result": "results.result",
    "Settings": "settings",
    "Survey": "survey",
    "compare": "api",
    "invert": "api",
    "load_result": "results.result",
    "pick": "picking.run",
    "read_survey": "survey",
    "site": "sites.run",
}

# Before any kernel is defined, as Numba chooses its cache then.
ensure_writable_caches()


def __getattr__(name: str) -> Any:
    if name == "method":
        return import_module(f"{__name__}.method")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
