"""Which builds of DOLFINx will do."""

import numpy as np

_SERIES = "0.11"


def require_usable(version: str, scalar_type: type) -> None:
    """Another build would fail later, with a message that says nothing of the cause."""
    if version.split(".")[:2] != _SERIES.split("."):
        raise ImportError(
            f"ftt-dolfinx needs DOLFINx {_SERIES}, but this is DOLFINx {version}. Activate an environment "
            f'with {_SERIES}, or make a new one and run pip install ".[binary]" there'
        )
    if (scalar := np.dtype(scalar_type)) != np.float64:
        mode = "complex mode" if scalar.kind == "c" else "single precision"
        raise ImportError(
            f"ftt-dolfinx needs real numbers in double precision, but this DOLFINx is in {mode} ({scalar}). "
            "In the official image, run source dolfinx-real-mode; with conda, install 'petsc=*=real_*'; "
            "with pip, use dolfinx-solver-real in a new environment"
        )
