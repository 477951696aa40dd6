"""For FEniCSx users: invert on your own mesh, and go on with the result as DOLFINx functions.

./run mpirun -n 2 python demos/own_mesh.py
"""

from pathlib import Path

from mpi4py import MPI

import dolfinx
import ufl

import ftt_dolfinx

# Any mesh of triangles or tetrahedra will do, in the survey's coordinates and holding every sensor.
mesh = dolfinx.mesh.create_rectangle(MPI.COMM_WORLD, [(0, -40), (24, 0)], (48, 80))
survey = ftt_dolfinx.read_survey(Path(__file__).parent / "data" / "crosshole.csv")

# The run is shared among the mesh's ranks. The cores show no cavity, so the rim is pinned as host.
result = ftt_dolfinx.invert(survey, mesh=mesh, velocities=(3200, 2400), rim="host")

# These are P1 functions on that mesh, ready for any form. The phase is +1 in the slower material.
phase = result.functions(mesh)["phase"]
area = dolfinx.fem.form((1 + phase) / 2 * ufl.dx)
total = mesh.comm.allreduce(dolfinx.fem.assemble_scalar(area))
if mesh.comm.rank == 0:
    print(f"area of the cavity: {total:.1f} square metres")
