"""Refine a mesh round the interface, and carry functions over to it."""

import numpy as np
from dolfinx import fem, la, mesh

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.phasefield.functions import Phases, as_list, assign, owned_values
from ftt_dolfinx.phasefield.unknowns import Control

_SATURATED = 1 - 1e-6  # a phase beyond this is at the obstacle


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
    carried = iter(_on_refined_mesh(functions, edges))
    new_phases = [next(carried) for _ in phases]
    for values in (each.x.array for each in new_phases):  # rounding must not lift a dof off the obstacle
        np.sign(values, out=values, where=np.abs(values) > _SATURATED)
    refined = new_phases[0] if isinstance(u, fem.Function) else new_phases
    fine = new_phases[0].function_space.mesh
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


def _on_refined_mesh(functions: list[fem.Function], edges: Ints) -> list[fem.Function]:
    """Each new cell first stays on its parent's rank, so that no point has to be searched for."""
    coarse = functions[0].function_space.mesh
    staying, parents, _ = mesh.refine(coarse, edges, None, mesh.RefinementOption.parent_cell)
    fine = PhaseSpace(staying)
    first_label = staying.topology.index_map(staying.topology.dim).local_range[0]
    parent_of_dof = np.empty(len(fine.points), np.int32)
    parent_of_dof[fine.cells] = parents[fine.cell_labels() - first_label, None]
    points = np.pad(fine.points, ((0, 0), (0, 3 - fine.points.shape[1])))
    for each in functions:
        each.x.scatter_forward()
    values = np.column_stack([each.eval(points, parent_of_dof) for each in functions])[: fine.owned]
    if coarse.comm.size > 1:
        whole = fine.gather(values)
        evenly = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2)
        fine = PhaseSpace(mesh.refine(coarse, edges, evenly, mesh.RefinementOption.none)[0])
        values = fine.scatter(whole)
    carried = [fem.Function(fine.space, name=each.name) for each in functions]
    assign(carried, values.T)
    return carried
