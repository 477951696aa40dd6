# # A second PDE on the same phase field: DC resistivity
#
#     ./run python demos/joint_resistivity.py
#
# This tutorial looks for two clay lenses between two wells. First arrivals pass round a slow lens, and so
# tell little of its length. Currents from electrodes on the surface are drawn into it. The tutorial shows how
# to share the material law with another PDE, and how to write a term of your own with a Hessian.
#
# ## The problem
#
# Clay is both slow and conductive, so one phase field gives the slowness and the conductivity $\kappa(u)$.
# A current $b_i$ enters at electrode $i$, and leaves through the grounded base. Its potential solves
#
# $$ \int_\Omega \kappa(u) \, \nabla \phi_i \cdot \nabla v \, dx = \int_\Omega b_i \, v \, dx
#    \quad \text{for all } v. $$
#
# A reading is the potential at another electrode, $d_{ij} = \int b_j \phi_i \, dx$. We minimise
#
# $$ F(u) = \frac{1}{2} \sum_k \left( \frac{T_k - t_k}{e} \right)^2
#         + \frac{1}{2} \sum_{i < j} \left( \frac{d_{ij} - d_{ij}^{obs}}{e_{ij}} \right)^2
#         + \sigma J(u) / P. $$

# +
from itertools import combinations

from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
import pyvista
import ufl
from dolfinx import fem, io, la, mesh
from dolfinx.fem.petsc import LinearProblem
from matplotlib.tri import Triangulation

from ftt_dolfinx import method

# -

# ## The ground and the sensors

# +
comm, width, depth = MPI.COMM_WORLD, 24.0, 12.0
rock, clay = 1 / 2500, 1 / 2200  # slownesses, in s/m
conductivities = 0.01, 0.05  # in S/m


def ground(cells):
    box = mesh.create_rectangle(comm, [(0, -depth), (width, 0)], (2 * cells, cells))
    return fem.functionspace(box, ("Lagrange", 1))


def in_clay(x):
    return np.hypot((abs(x[0] - 12) - 4.5) / 2.6, (x[1] + 4) / 1.7) < 1


shots, geophones = (np.column_stack([np.full(7, x), np.linspace(-1, -11, 7)]) for x in (0.0, width))
sources, receivers = np.repeat(shots, len(geophones), axis=0), np.tile(geophones, (len(shots), 1))
electrodes = np.column_stack([np.linspace(1.5, 22.5, 12), np.zeros(12)])
pairs = list(combinations(range(len(electrodes)), 2))
# -

# ## The readings and their derivative
#
# `material_law` gives $\kappa(u)$ as UFL. The problem is its own adjoint, so the potentials that give the
# readings also give their derivative, and UFL writes it:
#
# $$ d_{ij}'(u) \, v = - \int_\Omega \kappa'(u) \, v \, \nabla \phi_i \cdot \nabla \phi_j \, dx. $$


# +
class Currents:
    def __init__(self, space, softness=None):
        self.u, self.first, self.second = (fem.Function(space) for _ in range(3))
        self.place = fem.Constant(space.mesh, np.zeros(2))
        kappa = method.material_law(self.u, conductivities, softness)
        away, v = ufl.SpatialCoordinate(space.mesh) - self.place, ufl.TestFunction(space)
        base = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[1], -depth))
        self.problem = LinearProblem(
            kappa * ufl.inner(ufl.grad(ufl.TrialFunction(space)), ufl.grad(v)) * ufl.dx,
            ufl.exp(-4 * ufl.dot(away, away)) * v * ufl.dx(degree=4),  # an electrode is a metre wide
            bcs=[fem.dirichletbc(0.0, base, space)],
            petsc_options_prefix="currents_",
            petsc_options={"ksp_type": "preonly", "pc_type": "lu"},
        )
        reading = kappa * ufl.inner(ufl.grad(self.first), ufl.grad(self.second)) * ufl.dx
        self.reading, self.slope = fem.form(reading), fem.form(-ufl.derivative(reading, self.u))

    def linearise(self, phase):
        """The readings (pairs,) and this rank's columns of their Jacobian, for the phase by owned dof."""
        self.u.x.array[: len(phase)] = phase
        self.u.x.scatter_forward()
        potentials, readings, rows = [], [], []
        for self.place.value in electrodes:
            potentials.append(self.problem.solve().x.array.copy())
        for i, j in pairs:
            self.first.x.array[:], self.second.x.array[:] = potentials[i], potentials[j]
            readings.append(fem.assemble_scalar(self.reading))
            row = fem.assemble_vector(self.slope)
            row.scatter_reverse(la.InsertMode.add)
            rows.append(row.array[: len(phase)])
        return comm.allreduce(np.array(readings)), np.array(rows)


# -

# We simulate both kinds of data on a finer mesh, with sharp lenses. A reading's error is 0.5 %.

# +
fine, noise = ground(96), np.random.default_rng(0)
points = fine.tabulate_dof_coordinates()[: fine.dofmap.index_map.size_local].T
measured = Currents(fine).linearise(np.where(in_clay(points), 1.0, -1.0))[0]
errors = 0.005 * measured
measured += errors * noise.standard_normal(len(pairs))

pick_error = 2e-5
observed = method.Traveltimes(fine, sources, receivers).predict(lambda x: np.where(in_clay(x), clay, rock))
observed += pick_error * noise.standard_normal(len(observed))
# -

# ## A term of your own
#
# `evaluate` gives the value and the gradient. With a `hessian` too, the term takes part in Gauss-Newton
# steps; without one, `minimise` takes quasi-Newton steps. Arrays have a row for each phase field.


# +
class Resistivity(method.Term):
    def __init__(self, space, softness=None):
        super().__init__(space, fields=1)
        self.currents = Currents(space, softness)

    def evaluate(self, phases):
        readings, jacobian = self.currents.linearise(phases[0])
        residuals = (readings - measured) / errors
        return residuals @ residuals / 2, (residuals / errors @ jacobian)[None]

    def hessian(self, phases):
        weighted = self.currents.linearise(phases[0])[1] / errors[:, None]
        return lambda direction: (comm.allreduce(weighted @ direction[0]) @ weighted)[None]


V = ground(32)
trial = fem.Function(V)
trial.interpolate(lambda x: 0.5 * np.sin(0.3 * x[0] + 0.5 * x[1]))
slope = method.taylor_test(Resistivity(V), trial)
# -

# ## Minimising
#
# We fit the picks alone, and then both kinds of data. Each fit starts with no clay under the linear law, and
# goes on under the steep one.

# +
times = method.Traveltimes(V, sources, receivers)
prior = 3.0 * method.InterfaceEnergy(V, method.InterfaceEnergy.epsilon_for(1.5, 0.01), 0.01)
truth = fem.Function(V, name="truth")
truth.interpolate(in_clay)
found = [fem.Function(V, name=name) for name in ("picks alone", "picks and currents")]

for u, with_currents in zip(found, (False, True), strict=True):
    u.x.array[:] = -1.0
    for softness in (None, 0.6):
        objective = method.Misfit(times, observed, pick_error, slowness=(rock, clay), softness=softness)
        if with_currents:
            objective += Resistivity(V, softness)
        method.minimise(objective + prior, u, tolerance=0.1)
    inside = ufl.conditional(ufl.gt(u, 0), 1.0, 0.0)
    both, either = (
        comm.allreduce(fem.assemble_scalar(fem.form(share * ufl.dx)))
        for share in (inside * truth, inside + truth - inside * truth)
    )
    if comm.rank == 0:
        print(f"{u.name}: overlap with the true clay {both / either:.3f}")
if comm.rank == 0:
    print(f"Taylor slope: {slope:.3f}")
# -

# ## The picture
#
# The clay is yellow, and its true outline is red.

# +
with io.VTKFile(comm, "out-resistivity/resistivity.pvd", "w") as file:
    file.write_function([*found, truth])
comm.Barrier()

if comm.rank == 0:
    grid = pyvista.read("out-resistivity/resistivity.pvd").combine()
    triangles = Triangulation(*grid.points.T[:2], grid.cells.reshape(-1, 4)[:, 1:])
    figure, panels = plt.subplots(2, figsize=(7.2, 7), sharex=True, layout="constrained")
    for axes, u in zip(panels, found, strict=True):
        axes.set(title=u.name, ylabel="elevation (m)", aspect="equal")
        colours = axes.tripcolor(triangles, grid[u.name], cmap="cividis", shading="gouraud", clim=(-1, 1))
        axes.tricontour(triangles, grid["truth"], [0.5], colors="red", linewidths=1)
        axes.plot(*shots.T, "r*", markersize=9, clip_on=False, label="sources")
        axes.plot(*geophones.T, "v", color="darkorange", clip_on=False, label="receivers")
    axes.plot(*electrodes.T, "s", color="limegreen", markersize=5, clip_on=False, label="electrodes")
    axes.set_xlabel("x (m)")
    figure.colorbar(colours, ax=panels, label="phase u", shrink=0.6)
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=3)
    figure.savefig("out-resistivity/resistivity.png")
# -
