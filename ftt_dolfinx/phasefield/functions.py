"""DOLFINx's functions and Dirichlet conditions as arrays by owned dof, and the checks on them.

A check that reads values is collective, so that every rank raises its error.
"""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError

type Phases = fem.Function | Sequence[fem.Function]
"""One phase field for two materials, or a list of N - 1 for N."""

type Conditions = Sequence[fem.DirichletBC] | Sequence[Sequence[fem.DirichletBC]]
"""Those of one phase field, or a list of them for each."""

_P1 = 'Use fem.functionspace(mesh, ("Lagrange", 1))'


def require_p1(space: fem.FunctionSpace) -> None:
    if not isinstance(space, fem.FunctionSpace):
        raise InputError(f"a function space is needed, and not a {type(space).__name__}. {_P1}")
    mesh, element = space.mesh, space.ufl_element()
    dimension = mesh.topology.dim
    if dimension not in (2, 3) or mesh.geometry.dofmaps[0].shape[1] != dimension + 1:
        raise InputError("the mesh must be made of first-order triangles or tetrahedra. Mesh it with those")
    if mesh.geometry.x.dtype != np.float64:
        raise InputError("the mesh must be in double precision. Create it with dtype=np.float64")
    is_lagrange = element.family_name == "P" and not element.discontinuous and element.degree == 1
    if not is_lagrange or space.value_shape or space.component():
        raise InputError(f"the space must be scalar, continuous, of degree 1, and no subspace. {_P1}")


def owned_count(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_local


def as_list(u: Phases) -> list[fem.Function]:
    functions = list(u) if isinstance(u, Sequence) else [u]
    if not functions or not all(isinstance(each, fem.Function) for each in functions):
        raise InputError("give the phase field as a fem.Function, or several as a list of them")
    return functions


def owned_values(u: Phases, space: fem.FunctionSpace, fields: int | None = None) -> Floats:
    """(fields, owned dofs)."""
    functions = as_list(u)
    for function in functions:
        require_p1(function.function_space)
        if function.function_space.mesh is not space.mesh:
            raise InputError(
                f"the function {function.name!r} is on another mesh. Interpolate it onto this one"
            )
    if fields not in (None, len(functions)):
        raise InputError(
            f"the objective takes {fields} phase field(s), and was given {len(functions)}. "
            "N materials take a list of N - 1"
        )
    values = np.array([function.x.array[: owned_count(space)] for function in functions])
    if not space.mesh.comm.allreduce(np.isfinite(values).all(), MPI.LAND):
        raise InputError("a function has values that are not finite. Set every dof to a number")
    return values


def assign(functions: Sequence[fem.Function], values: Floats) -> None:
    """Set the owned dofs, and bring the ghosts up to date."""
    for function, owned in zip(functions, values, strict=True):
        function.x.array[: len(owned)] = owned
        function.x.scatter_forward()


def dirichlet_values(bcs: Conditions, space: fem.FunctionSpace) -> Floats:
    """A row for each list of conditions: their values by owned dof, and NaN where there is none."""
    if not isinstance(bcs, Sequence):
        raise InputError("give the Dirichlet conditions as a list, as in bcs=[bc]")
    lists = bcs if bcs and all(isinstance(each, Sequence) for each in bcs) else [bcs]
    values = np.full((len(lists), owned_count(space) + space.dofmap.index_map.num_ghosts), np.nan)
    for row, own in zip(values, lists, strict=True):
        for bc in own:
            if not (isinstance(bc, fem.DirichletBC) and _is_same(bc.function_space, space)):
                raise InputError("make each condition by fem.dirichletbc on the phase field's own space")
            bc.set(row)
    values = values[:, : owned_count(space)]
    if space.mesh.comm.allreduce((np.abs(values) > 1).any(), MPI.LOR):
        raise InputError("a Dirichlet value lies beyond [-1, 1]. Give -1 for the host and +1 for the body")
    return values


def _is_same(compiled: fem.FunctionSpace, space: fem.FunctionSpace) -> bool:
    """A condition knows only the compiled form of its space."""
    is_alike = compiled.mesh is space.mesh._cpp_object and compiled.element == space._cpp_object.element
    return is_alike and not compiled.component()
