# # A 3D mesh under mpirun, opened in ParaView
#
#     ./run mpirun -n 2 python demos/parallel_3d.py
#
# This tutorial finds a slow pocket and a fast boulder between four wells. It shows how the work is shared
# among ranks, and how to have more than two materials.
#
# ## The problem
#
# Three materials take two phase fields. The first claims the share $a_1 = (1 + u_1) / 2$ of the ground. The
# second claims $a_2 = (1 + u_2) / 2$ of what is left, and the host has the rest:
#
# $$ s = a_1 s_1 + (1 - a_1) \left( a_2 s_2 + (1 - a_2) s_0 \right). $$
#
# So any fields in $[-1, 1]$ give a mixture, and the bounds stay a box. Each of the three materials pays half
# the energy of its own share $c_k$ of the ground, so that every interface counts once:
#
# $$ F(u_1, u_2) = \frac{1}{2} \sum_i \left( \frac{T_i - t_i}{e} \right)^2
#                + \frac{\sigma}{2 P} \sum_{k=0}^2 J(2 c_k - 1). $$

# +
from mpi4py import MPI

import numpy as np
import pyvista
import ufl
from dolfinx import fem, io, mesh

from ftt_dolfinx import method

# -

# ## The mesh
#
# DOLFINx shares the cells and the dofs among the ranks. The energy's matrices, the projection onto the grid
# and TAO's vectors are shared in the same way. Raise `cells` for a larger run.

comm, side, cells = MPI.COMM_WORLD, 20.0, 20
box = mesh.create_box(comm, [(0, 0, -side), (side, side, 0)], [cells] * 3, mesh.CellType.tetrahedron)
V = fem.functionspace(box, ("Lagrange", 1))

# ## The data
#
# A well stands in the middle of each wall and at each corner. The four in the walls have sources. A march
# needs the whole grid, so here the ranks share the sources and not the ground. Every rank is given all the
# picks, and gets all the times back.


# +
def along_wells(places, count):
    return np.array([(x * side, y * side, z) for x, y in places for z in np.linspace(-19, -1, count)])


walls, corners = [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)], [(0, 0), (1, 0), (1, 1), (0, 1)]
shots, geophones = along_wells(walls, 5), along_wells(walls + corners, 10)
sources, receivers = np.repeat(shots, len(geophones), axis=0), np.tile(geophones, (len(shots), 1))
is_across = np.linalg.norm(sources[:, :2] - receivers[:, :2], axis=1) > side / 2
sources, receivers = sources[is_across], receivers[is_across]

host, pocket, boulder = slowness = 1 / np.array([3000, 2750, 3400])
centres, radius = np.array([(9, 8, -6), (11, 12, -14)]), 4.0


def true_slowness(x):
    is_in = np.linalg.norm(x.T - centres[:, None], axis=2) < radius
    return np.select(list(is_in), [pocket, boulder], host)


error = 2e-5
observed = method.Traveltimes(V, sources, receivers, spacing=side / cells / 2).predict(true_slowness)
observed += error * np.random.default_rng(0).standard_normal(len(observed))
# -

# ## Minimising
#
# The slownesses start with the host's, and then give one for each field. The cores show only host, so
# each field has a list of conditions that holds it at -1 on the walls. We start with no bodies under the
# linear law, and go on under the steep one. Every rank must make each call.

# +
times = method.Traveltimes(V, sources, receivers)
gamma, sigma = 0.1, 0.5
on_walls = fem.locate_dofs_geometrical(V, lambda x: np.isclose(abs(x[:2] - side / 2).max(axis=0), side / 2))
bcs = [[fem.dirichletbc(-1.0, on_walls, V)]] * 2
epsilon = method.InterfaceEnergy.epsilon_for(4 * side / cells, gamma)
energy = method.MultiphaseEnergy(V, epsilon, gamma, bcs)

u = [fem.Function(V, name=name) for name in ("pocket", "boulder")]
for field in u:
    field.x.array[:] = -1.0

for softness in (None, 0.7):
    misfit = method.Misfit(times, observed, error, slowness=slowness, softness=softness)
    objective = misfit + sigma * energy
    outcome = method.minimise(objective, u, bcs, tolerance=3.0)
    if comm.rank == 0:
        first, *_, last = outcome.values
        print(f"F fell from {first:.0f} to {last:.0f} in {len(outcome.values)} evaluations")
# -

# The fields are ordinary functions, so UFL measures the bodies. Each rank integrates over its own cells.
# The slow pocket comes out too small, as first arrivals graze it and so feel its whole blurred edge. Finer
# cells lessen that, and `ftt invert` corrects for it.

# +
x = ufl.SpatialCoordinate(box)
for field in u:
    inside = ufl.conditional(ufl.gt(field, 0), 1.0, 0.0)
    volume, *moments = (
        comm.allreduce(fem.assemble_scalar(fem.form(weight * inside * ufl.dx(degree=2))))
        for weight in (1, *x)
    )
    if comm.rank == 0:
        centre = ", ".join(f"{moment / volume:.1f}" for moment in moments)
        print(f"{field.name}: {volume:.0f} cubic metres (truly {4 / 3 * np.pi * radius**3:.0f}) at {centre}")
# -

# ## ParaView
#
# Each rank writes its own piece, and `bodies.pvd` joins them. Open that file in ParaView and press Apply.
# Then add a Contour of `pocket` at 0, and another of `boulder`. A Slice coloured by `slowness` shows both.

with io.VTKFile(comm, "out-3d/bodies.pvd", "w") as file:
    file.write_function([*u, misfit.slowness(u)])
comm.Barrier()

# PyVista draws the same surfaces, with the true balls as wire frames.

if comm.rank == 0:
    grid = pyvista.read("out-3d/bodies.pvd").combine()
    plotter = pyvista.Plotter(off_screen=True, window_size=(760, 760))
    for field, centre, colour in zip(u, centres, ("tomato", "steelblue"), strict=True):
        plotter.add_mesh(grid.contour([0.0], scalars=field.name), color=colour, label=field.name)
        ball = pyvista.Sphere(radius=radius, center=centre, theta_resolution=12, phi_resolution=12)
        plotter.add_mesh(ball, style="wireframe", color="black", opacity=0.4)
    plotter.add_points(geophones, color="black", point_size=5, label="receivers")
    plotter.add_points(shots, color="red", point_size=9, label="sources")
    plotter.show_grid(bounds=grid.bounds, xtitle="x (m)", ytitle="y (m)", ztitle="z (m)", fmt="%.0f")
    plotter.add_legend(face="rectangle", size=(0.17, 0.12), bcolor=None)
    plotter.view_vector((1.0, -0.6, 0.35))
    plotter.screenshot("out-3d/bodies.png")
