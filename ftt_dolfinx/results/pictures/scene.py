"""What PyVista is to draw. It does so in a process of its own, as VTK aborts where it finds no OpenGL."""

import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError

SOURCE_COLOUR, RECEIVER_COLOUR, RAY_COLOUR = "#e8262a", "#ffffff", "#000000"
SURFACE_COLOURS = "#f08c2e", "#d36fc3", "#58b8e8"  # of materials 1 to 3
_MOST_SECONDS = 120


@dataclass(frozen=True, eq=False)
class Scene:
    """Points are in model coordinates. Each slice is its lower corner, upper corner and RGBA image."""

    axis_names: tuple[str, ...]
    slices: list[tuple[Floats, Floats, NDArray[np.uint8]]]
    outlines: list[Floats]
    surface: tuple[Floats, Ints, NDArray[np.uint8]] | None  # points, triangles, each point's RGBA
    sources: Floats
    receivers: Floats
    rays: list[Floats]
    label: str
    colormap: str
    limits: tuple[float, float]

    def render(self) -> NDArray[np.uint8] | None:
        """An RGB image drawn without a screen, or None if this machine cannot."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "view.npy"
            try:
                drawn = self._view(str(path), timeout=_MOST_SECONDS).returncode == 0
            except (OSError, subprocess.TimeoutExpired):
                return None
            return np.load(path) if drawn else None

    def show(self) -> None:
        """Open a window, and wait until it is closed."""
        viewer = self._view()
        if viewer.returncode:
            said = viewer.stderr.decode(errors="replace").strip().splitlines()
            raise InputError(
                f"cannot open a window ({said[-1] if said else 'VTK crashed'}). Check DISPLAY and the "
                "OpenGL driver, or leave out --show and open model.png"
            )

    def _view(self, *arguments: str, timeout: float | None = None) -> subprocess.CompletedProcess[bytes]:
        # Not a pipe: PETSc ends this process on SIGPIPE, which a viewer's early crash would send.
        with tempfile.TemporaryFile() as file:
            pickle.dump(self, file)
            file.seek(0)
            return subprocess.run(
                [sys.executable, "-P", "-m", "ftt_dolfinx.results.pictures.viewer", *arguments],
                stdin=file,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                capture_output=True,
                timeout=timeout,
            )
