# # A Gmsh mesh with tagged sides, and a regulariser of your own
#
#     ./run python demos/gmsh_seam.py
#
# This tutorial follows a slow, faulted seam from one well to another, in metres and seconds. It shows how to
# hold the phase on tagged sides, and how to add any UFL form to the objective. It needs Gmsh's Python module.
#
# ## The problem
#
# The wells' logs tell where the seam meets them. So $u = +1$ on those parts $\Gamma_{seam}$ of the sides, and
# $u = -1$ on the rest of the wells, $\Gamma_{rock}$. We also know that the beds run along the unit vector
# $b$, and so we charge for any change of the phase in that direction:
#
# $$ F(u) = \frac{1}{2} \sum_i \left( \frac{T_i(u) - t_i}{e} \right)^2 + \sigma J(u) / P
#         + \frac{\kappa \epsilon}{P} \int_\Omega (b \cdot \nabla u)^2 \, dx. $$
#
# Across an interface with normal $n$, the new term is about $\kappa (b \cdot n)^2$ for each metre. An
# interface along the beds costs $\sigma$ a metre, and one across them costs more.

# +
from mpi4py import MPI

import gmsh
import matplotlib.pyplot as plt
import numpy as np
import pyvista
import ufl
from dolfinx import fem, io
from dolfinx.io.gmsh import model_to_mesh
from matplotlib.tri import Triangulation

from ftt_dolfinx import method

# -

# ## The mesh
#
# The ground lies between two wells 30 m apart, under a ridge. We walk round its outline, and tag each side
# by what the log shows there. The sides that have no tag are free, which is the Neumann condition.

# +
ROCK, SEAM, FREE = 1, 2, None
outline = [  # each corner, and the tag of the side that starts there
    ((0, 0), ROCK),
    ((0, -10), SEAM),
    ((0, -15), ROCK),
    ((0, -36), FREE),
    ((30, -36), ROCK),
    ((30, -27), SEAM),
    ((30, -22), ROCK),
    ((30, 0), FREE),
    ((12, 4), FREE),
]

comm, size = MPI.COMM_WORLD, 0.5
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
if comm.rank == 0:
    geo = gmsh.model.geo
    corners = [geo.addPoint(x, z, 0, size) for (x, z), _ in outline]
    sides = [geo.addLine(*ends) for ends in zip(corners, corners[1:] + corners[:1], strict=True)]
    ground = geo.addPlaneSurface([geo.addCurveLoop(sides)])
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, [ground], 1)
    for tag in (ROCK, SEAM):
        tagged = [side for side, (_, own) in zip(sides, outline, strict=True) if own == tag]
        gmsh.model.addPhysicalGroup(1, tagged, tag)
    gmsh.model.mesh.generate(2)
data = model_to_mesh(gmsh.model, comm, rank=0, gdim=2)
gmsh.finalize()
# -

# Each tag becomes a Dirichlet condition. Where two conditions meet at a dof, the later one holds.

V = fem.functionspace(data.mesh, ("Lagrange", 1))
bcs = [
    fem.dirichletbc(value, fem.locate_dofs_topological(V, 1, data.facet_tags.find(tag)), V)
    for tag, value in ((ROCK, -1.0), (SEAM, 1.0))
]

# ## The data
#
# The survey is sparse: nine sources in the left well, and twelve receivers in the right. The true seam dips
# at 3 in 10, and a fault at $x = 18$ drops it by 3 m. With one seed, all ranks draw the same noise.


# +
def in_seam(x):
    top = -10 - 0.3 * x[0] - 3 * (x[0] > 18)
    return (x[1] < top) & (x[1] > top - 5)


shots = np.column_stack([np.zeros(9), np.linspace(-2, -34, 9)])
geophones = np.column_stack([np.full(12, 30.0), np.linspace(-1, -35, 12)])
sources, receivers = np.repeat(shots, len(geophones), axis=0), np.tile(geophones, (len(shots), 1))

rock, seam, error = 1 / 3000, 1 / 2400, 5e-5
fine = method.Traveltimes(V, sources, receivers, spacing=size / 4)
observed = fine.predict(lambda x: np.where(in_seam(x), seam, rock))
observed += error * np.random.default_rng(0).standard_normal(len(observed))
# -

# ## The objective
#
# The interface is five cells wide. `Form` makes a term of any UFL functional of $u$, and UFL derives its
# gradient. We leave its weight outside the form, so that another weight needs no new compilation.

# +
u = fem.Function(V, name="u")
gamma, sigma, kappa = 0.1, 0.5, 4.0
epsilon = method.InterfaceEnergy.epsilon_for(5 * size, gamma)
energy = method.InterfaceEnergy(V, epsilon, gamma, bcs)

b = ufl.as_vector((10.0, -3.0)) / np.hypot(10, 3)
across_beds = method.Form(ufl.dot(b, ufl.grad(u)) ** 2 * ufl.dx, u)
prior = sigma * energy + kappa * epsilon / energy.transition_energy * across_beds

times = method.Traveltimes(V, sources, receivers)
linear = method.Misfit(times, observed, error, slowness=(rock, seam))
# -

# Test the gradient whenever you add a term. The slope must be 2.

u.interpolate(lambda x: 0.5 * np.sin(0.2 * x[0] + 0.3 * x[1]))
slope = method.taylor_test(linear + prior, u)

# ## Minimising
#
# We start from $u = 0$, which favours neither material. Under the linear law the slowness is blurred over
# the interface's whole width, so a second run goes on under the steep law. There the slowness changes only
# where $|u|$ is under the `softness`. We then do the same without the new term, to see what it is worth.

# +
steep = method.Misfit(times, observed, error, slowness=(rock, seam), softness=0.6)
truth = fem.Function(V, name="truth")
truth.interpolate(in_seam)
found = [fem.Function(V, name=name) for name in ("perimeter alone", "with the beds")]

for phase, regulariser in zip(found, (sigma * energy, prior), strict=True):
    for misfit in (linear, steep):
        method.minimise(misfit + regulariser, phase, bcs, tolerance=1e-2)

    inside = ufl.conditional(ufl.gt(phase, 0), 1.0, 0.0)
    both, either = (
        comm.allreduce(fem.assemble_scalar(fem.form(share * ufl.dx)))
        for share in (inside * truth, inside + truth - inside * truth)
    )
    chi2 = 2 * steep.value(phase) / len(observed)
    if comm.rank == 0:
        print(f"{phase.name}: chi2 {chi2:.2f}, overlap with the true seam {both / either:.3f}")
if comm.rank == 0:
    print(f"Taylor slope: {slope:.3f}")
# -

# ## The picture
#
# The seam is yellow, and its true outline is red. The new term takes the false bumps off the seam's faces. It
# also blurs the fault, which cuts across the beds: a prior favours what it expects, whether right or wrong.

# +
with io.VTKFile(comm, "out-seam/seam.pvd", "w") as file:
    file.write_function([*found, truth])
comm.Barrier()

if comm.rank == 0:
    grid = pyvista.read("out-seam/seam.pvd").combine()
    triangles = Triangulation(*grid.points.T[:2], grid.cells.reshape(-1, 4)[:, 1:])
    figure, panels = plt.subplots(1, 2, figsize=(8.6, 5.6), sharey=True, layout="constrained")
    for axes, phase in zip(panels, found, strict=True):
        axes.set(title=phase.name, xlabel="x (m)", aspect="equal")
        colours = axes.tripcolor(triangles, grid[phase.name], cmap="cividis", shading="gouraud")
        axes.tricontour(triangles, grid["truth"], [0.5], colors="red", linewidths=1)
        axes.plot(*shots.T, "r*", markersize=9, clip_on=False, label="sources")
        axes.plot(*geophones.T, "v", color="darkorange", clip_on=False, label="receivers")
    panels[0].set_ylabel("elevation (m)")
    figure.colorbar(colours, label="phase u", shrink=0.8)
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=2)
    figure.savefig("out-seam/seam.png")
# -
