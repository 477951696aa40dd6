# # Unknown velocities, refinement and a posterior
#
#     ./run python demos/unknown_velocities.py
#
# This tutorial finds a disk among ten sources, with neither its slowness nor the host's given. It shows how
# to fit values beside the phase, how to go from a coarse mesh to a fine one, and how to get ranges.
#
# ## The problem
#
# The host's slowness $s_0$ and the body's $s_1$ are now unknowns. The times depend only on the product
# $(s_1 - s_0)(1 + u)$, so a faint phase of huge contrast fits as well as a sharp body, and has less energy.
# The paper's objective would fall without end that way. So we charge the interface by its contrast:
#
# $$ F(u, s_0, s_1) = \frac{1}{2} \sum_i \left( \frac{T_i - t_i}{e} \right)^2
#                   + \sigma \, |s_1 - s_0| \, J(u) / P. $$
#
# The second term tends to $\sigma$ times the total variation of the slowness.

# +
from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
import pyvista
from dolfinx import fem, io, mesh
from matplotlib.tri import Triangulation

from ftt_dolfinx import method

# -

# ## The data
#
# The true slownesses are 1 and 1.1. There are 64 receivers round the unit square, and each pick has an error
# of 0.01.

# +
comm, cells = MPI.COMM_WORLD, 48
square = mesh.create_unit_square(comm, cells, cells)
u = fem.Function(fem.functionspace(square, ("Lagrange", 1)), name="u")

up, zero = np.arange(16) / 16, np.zeros(16)
geophones = np.column_stack([np.r_[up, zero + 1, 1 - up, zero], np.r_[zero, up, zero + 1, 1 - up]])
shots = np.random.RandomState(12131415).rand(10, 2)
sources, receivers = np.repeat(shots, len(geophones), axis=0), np.tile(geophones, (len(shots), 1))

error = 0.01
fine = method.Traveltimes(u.function_space, sources, receivers, spacing=1 / 400)
observed = fine.predict(lambda x: np.where(np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.25, 1.1, 1.0))
observed += error * np.random.default_rng(0).standard_normal(len(observed))
# -

# ## The objective on any mesh
#
# A slowness that is to be fitted is a `Constant`, or a `Function` if it may vary. The grid of `Traveltimes`
# follows the mesh's smallest cells, so it is refined along with them.

# +
gamma, sigma = 1e-2, 400.0


def posed(space, slowness, width):
    rim = fem.locate_dofs_geometrical(space, lambda x: np.isclose(abs(x[:2] - 0.5).max(axis=0), 0.5))
    bcs = [fem.dirichletbc(-1.0, rim, space)]
    misfit = method.Misfit(method.Traveltimes(space, sources, receivers), observed, error, slowness=slowness)
    energy = method.InterfaceEnergy(space, method.InterfaceEnergy.epsilon_for(width, gamma), gamma, bcs)
    return misfit + sigma * misfit.by_contrast(energy), bcs


# -

# ## Coarse to fine
#
# We start with no body and with wrong slownesses, and name those as `controls`. `refine` then halves the
# cells round the interface alone, and carries the phase and the controls over. The interface stays four cells
# wide, so each level halves its width too.

# +
u.x.array[:] = -1.0
slowness = [fem.Constant(square, 1.02), fem.Constant(square, 1.15)]

for level in range(3):
    if level:
        u, *slowness = method.refine(u, *slowness)
    objective, bcs = posed(u.function_space, slowness, 4 / (cells * 2**level))
    outcome = method.minimise(objective, u, bcs, controls=slowness, tolerance=0.01)
    if comm.rank == 0:
        host, body = map(float, slowness)
        print(f"level {level}: {len(outcome.values)} marches, host {host:.4f}, body {body:.4f}")
# -

# ## The posterior
#
# With the true errors, $F$ is minus the log of the posterior. Laplace's approximation is the Gaussian about
# the minimum whose precision is the Hessian of $F$. Each draw from it is a phase and a pair of slownesses.

# +
draws = method.Posterior(objective, u, bcs, controls=slowness).draws(100)
drawn = np.array([each.controls for each in draws])
if comm.rank == 0:
    for name, (low, high) in zip(("host", "body"), np.quantile(drawn, [0.05, 0.95], axis=0).T, strict=True):
        print(f"the {name}'s 90 % range is {low:.4f} to {high:.4f}")

chance = fem.Function(u.function_space, name="chance")
chance.x.array[:] = np.mean([each.u.x.array > 0 for each in draws], axis=0)
# -

# ## The picture
#
# On the left is the share of the draws in which each point is body, over the refined mesh. On the right are
# the drawn slownesses. The ranges hold the noise, but not the pull of the prior or the blur of the interface.
# The grey patches are where the phase has left the obstacle a little to fit noise, and is then held only weakly.

# +
with io.VTKFile(comm, "out-velocities/velocities.pvd", "w") as file:
    file.write_function([u, chance])
comm.Barrier()

if comm.rank == 0:
    grid = pyvista.read("out-velocities/velocities.pvd").combine()
    triangles = Triangulation(*grid.points.T[:2], grid.cells.reshape(-1, 4)[:, 1:])
    figure, (plan, cloud) = plt.subplots(1, 2, figsize=(10, 5), width_ratios=(3, 2), layout="constrained")
    plan.set(xlabel="x", ylabel="y", aspect="equal")
    colours = plan.tripcolor(triangles, grid["chance"], cmap="cividis", shading="gouraud")
    figure.colorbar(colours, label="chance of body", shrink=0.8)
    plan.triplot(triangles, color="grey", linewidth=0.15)
    plan.add_patch(plt.Circle((0.5, 0.5), 0.25, fill=False, color="red", label="true disk"))
    plan.plot(*shots.T, "r*", markersize=9, label="sources")
    plan.plot(*geophones.T, "v", color="darkorange", markersize=4, clip_on=False, label="receivers")
    cloud.set(xlabel="host's slowness", ylabel="body's slowness")
    cloud.plot(*drawn.T, ".", color="steelblue", label="draws")
    cloud.plot(1.0, 1.1, "r+", markersize=14, label="true slownesses")
    figure.legend(loc="outside lower center", ncols=5)
    figure.savefig("out-velocities/velocities.png")
# -
