"""Fast marching on a structured 2D or 3D grid, with its exact discrete derivatives."""

from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.responses import Perturbations
from ftt_dolfinx.eikonal.solver import FastMarching, Scheme, traveltime_field

__all__ = ["FastMarching", "Grid", "Perturbations", "Scheme", "traveltime_field"]
