"""Refine a mesh round the interface, and carry functions over to it."""

from mpi4py import MPI

import numpy as np
from dolfinx import fem, la, mesh

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.phasefield.functions import Phases, as_list, owned_values
from ftt_dolfinx.phasefield.unknowns import Control

_SATURATED = 1 - 1e-6  # a phase beyond this is at the obstacle
_PADDING = 1e-12  # of the largest coordinate, within which a point counts as in a cell


def refine(u: Phases, *others: Control) -> Phases | tuple[Phases | Control, ...]:
    """The phase on a mesh whose edges are halved in the interface and one cell beyond. Collective.

    The new mesh is shared evenly among the ranks. With `others`, which are constants or P1 functions,
    the result is the tuple of `u` and those, all on the new mesh.
    """
    phases = as_list(u)
    space = phases[0].function_space
    functions = [*phases, *(each for each in others if not isinstance(each, fem.Constant))]
    owned_values(functions, space)
    coarse = space.mesh
    coarse.topology.create_entities(1)
    coarse.topology.create_connectivity(coarse.topology.dim, 1)
    edges = mesh.compute_incident_entities(
        coarse.topology, _cells_near_interface(phases), coarse.topology.dim, 1
    )
    evenly = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2)
    fine = mesh.refine(coarse, edges, evenly if coarse.comm.size > 1 else None)[0]
    carried = iter(_interpolated(functions, fem.functionspace(fine, ("Lagrange", 1))))
    new_phases = [next(carried) for _ in phases]
    for values in (each.x.array for each in new_phases):  # rounding must not lift a dof off the obstacle
        np.sign(values, out=values, where=np.abs(values) > _SATURATED)
    refined = new_phases[0] if isinstance(u, fem.Function) else new_phases
    rest = [
        fem.Constant(fine, each.value.copy()) if isinstance(each, fem.Constant) else next(carried)
        for each in others
    ]
    return (refined, *rest) if others else refined


def _cells_near_interface(phases: list[fem.Function]) -> Ints:
    """This rank's cells in which a phase is not at one obstacle throughout, and those that touch them."""
    space = phases[0].function_space
    corners, is_near = space.dofmap.list, fem.Function(space)
    for phase in phases:
        phase.x.scatter_forward()
        is_crossed = np.abs(phase.x.array[corners].mean(axis=1)) < _SATURATED
        is_near.x.array[corners[is_crossed]] = 1.0
    is_near.x.scatter_reverse(la.InsertMode.add)
    is_near.x.scatter_forward()
    return np.flatnonzero(is_near.x.array[corners].any(axis=1)).astype(np.int32)


def _interpolated(functions: list[fem.Function], fine: fem.FunctionSpace) -> list[fem.Function]:
    cell_map = fine.mesh.topology.index_map(fine.mesh.topology.dim)
    cells = np.arange(cell_map.size_local + cell_map.num_ghosts, dtype=np.int32)
    extent = fine.mesh.comm.allreduce(np.abs(fine.mesh.geometry.x).max(initial=0), MPI.MAX)
    places = fem.create_interpolation_data(fine, functions[0].function_space, cells, _PADDING * extent)
    carried = [fem.Function(fine, name=each.name) for each in functions]
    for old, new in zip(functions, carried, strict=True):
        old.x.scatter_forward()
        new.interpolate_nonmatching(old, cells, places)
        new.x.scatter_forward()
    return carried
