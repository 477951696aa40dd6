# # The paper's disk, from its weak form up
#
#     ./run python demos/paper_disk.py
#
# This tutorial solves the first problem of Dunbar and Elliott's paper, and gives a row of its Table 3. It
# shows how to write the interface's energy in UFL, how to check a gradient, and how to minimise with TAO.
#
# ## The problem
#
# The unit square holds two materials. A phase field $u \in [-1, 1]$ says which is where, and gives the
# slowness by the linear law
#
# $$ s(u) = s_{\min} (1 - u) / 2 + s_{\max} (1 + u) / 2. $$
#
# The first arrival $T$ from a source $x_0$ solves the eikonal equation $|\nabla T| = s$ with $T(x_0) = 0$.
# We have observed it all round the boundary $\Gamma$, and minimise
#
# $$ \frac{1}{2} \int_\Gamma (T(u) - T_{obs})^2 \, ds + \sigma J(u) / P. $$
#
# The second term tends to $\sigma$ times the length of the interface as its width goes to zero.

# +
from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
import pyvista
import ufl
from dolfinx import fem, io, mesh
from dolfinx.fem.petsc import LinearProblem
from matplotlib.tri import Triangulation

from ftt_dolfinx import method

# -

# ## The mesh and the boundary condition
#
# The phase field is continuous and piecewise linear. The paper knows that the rim is host, so there $u = -1$.

# +
comm, cells = MPI.COMM_WORLD, 160
square = mesh.create_unit_square(comm, cells, cells)
V = fem.functionspace(square, ("Lagrange", 1))
square.topology.create_connectivity(1, 2)
rim = fem.locate_dofs_topological(V, 1, mesh.exterior_facet_indices(square.topology))
bcs = [fem.dirichletbc(-1.0, rim, V)]
# -

# ## The data
#
# There is one source in the middle, and a receiver at each node of the rim. A pick is a row of both arrays.
# Every rank holds all the picks.

# +
up, zero = np.arange(cells) / cells, np.zeros(cells)
receivers = np.column_stack([np.r_[up, zero + 1, 1 - up, zero], np.r_[zero, up, zero + 1, 1 - up]])
sources = np.full_like(receivers, 0.5)
# -

# `Traveltimes` lays a structured grid over the mesh and marches on it. We take the data from a grid eight
# times as fine, so that they do not share the inversion's own errors. The true body is a disk of radius 1/4.


# +
def true_slowness(x):
    return np.where(np.hypot(x[0] - 0.5, x[1] - 0.5) <= 0.25, 4.0, 2.0)


fine = method.Traveltimes(V, sources, receivers, spacing=1 / (8 * cells), scheme="paper")
observed = fine.predict(true_slowness)
# -

# `Misfit` is half the sum of the squared residuals over their errors. The integral over $\Gamma$ weighs each
# receiver by its arc length $1/160$, which is an error of $\sqrt{160}$.

times = method.Traveltimes(V, sources, receivers, scheme="paper")
misfit = method.Misfit(times, observed, errors=np.sqrt(cells), slowness=(2.0, 4.0))

# ## The energy
#
# The energy is of fourth order:
#
# $$ J(u) = \int_\Omega \frac{\gamma \epsilon^3}{2} (\Delta u)^2 + \frac{\epsilon}{2} |\nabla u|^2
#         + \frac{1 - u^2}{2 \epsilon} \, dx. $$
#
# Its last term favours the two pure phases, and the bounds on $u$ are the double obstacle. $P$ is the energy
# of a straight interface of unit length. We choose $\epsilon$ so that the interface is eight cells wide.

# +
gamma, sigma = 1e-2, 8e-4
epsilon = method.InterfaceEnergy.epsilon_for(8 / cells, gamma)
energy = method.InterfaceEnergy(V, epsilon, gamma, bcs)
# -

# Let us build the same number by hand, for some phase that is $-1$ on the rim. A P1 function has no
# Laplacian, so we bring in $w = -\Delta u$. It vanishes on the Dirichlet boundary, and its weak form is
#
# $$ \int_\Omega w v \, dx = \int_\Omega \nabla u \cdot \nabla v \, dx \quad \text{for all } v. $$

# +
u = fem.Function(V, name="u")
u.interpolate(lambda x: 1.8 * np.sin(np.pi * x[0]) ** 2 * np.sin(np.pi * x[1] ** 2) ** 2 - 1)

trial, v = ufl.TrialFunction(V), ufl.TestFunction(V)
w = LinearProblem(
    trial * v * ufl.dx,
    ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx,
    bcs=[fem.dirichletbc(0.0, rim, V)],
    petsc_options_prefix="laplacian_",
    petsc_options={"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-12},
).solve()

J = (gamma * epsilon**3 * w**2 + epsilon * ufl.inner(ufl.grad(u), ufl.grad(u)) + (1 - u**2) / epsilon) / 2
by_hand = comm.allreduce(fem.assemble_scalar(fem.form(J * ufl.dx))) / energy.transition_energy
assert np.isclose(by_hand, energy.value(u), rtol=1e-9)
# -

# ## The objective and its gradient
#
# Terms are added and scaled like numbers. The misfit's gradient comes from the adjoint of the march. A
# Taylor test checks it: the remainder $|F(u + h d) - F(u) - h F'(u) d|$ falls as $h^2$ only if $F'$ is right.

objective = misfit + sigma * energy
slope = method.taylor_test(objective, u)

# ## Minimising
#
# We start with no body. Each march is followed by a Gauss-Newton step, in which PETSc TAO keeps $u$ within
# its bounds and on its boundary values. The paper's own scheme is `method.descend`, which needs thousands of
# marches.

# +
u.x.array[:] = -1.0
outcome = method.minimise(objective, u, bcs)

residual, length = misfit.value(u), energy.value(u)
if comm.rank == 0:
    print(f"Taylor slope: {slope:.3f}")
    print(f"evaluations: {len(outcome.values)}")
    print(f"misfit: {residual:.4g} (the paper prints 9.0711e-07)")
    print(f"J / P: {length:.4f} (the paper prints 1.5728, and the disk's perimeter is {np.pi / 2:.4f})")
# -

# ## The picture
#
# The slowness and the traveltime field are P1 functions too. All ranks write them, and one draws the file.
# The fronts crowd together in the slow disk, whose true outline is red.

# +
slowness = misfit.slowness(u)
with io.VTKFile(comm, "out-disk/disk.pvd", "w") as file:
    file.write_function([u, slowness, times.field(slowness, (0.5, 0.5))])
comm.Barrier()

if comm.rank == 0:
    grid = pyvista.read("out-disk/disk.pvd").combine()
    triangles = Triangulation(*grid.points.T[:2], grid.cells.reshape(-1, 4)[:, 1:])
    figure, axes = plt.subplots(figsize=(6.4, 5.6), layout="constrained")
    axes.set(xlabel="x", ylabel="y", aspect="equal")
    colours = axes.tripcolor(triangles, grid["slowness"], cmap="cividis", shading="gouraud")
    figure.colorbar(colours, label="slowness", shrink=0.8)
    axes.tricontour(triangles, grid["traveltime"], 14, colors="white", linewidths=0.7)
    axes.add_patch(plt.Circle((0.5, 0.5), 0.25, fill=False, color="red", label="true disk"))
    axes.plot(*sources[0], "r*", markersize=11, label="source")
    axes.plot(*receivers.T, ".", color="darkorange", markersize=3, clip_on=False, label="receivers")
    figure.legend(loc="outside lower center", ncols=3)
    figure.savefig("out-disk/disk.png")
# -
