"""A user's own UFL functional as a term, with its derivatives by UFL."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import Mesh
from scipy import sparse
from ufl.algorithms import expand_derivatives

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import Phases, as_list, assign, owned_count, owned_values
from ftt_dolfinx.phasefield.mixed import Curvature
from ftt_dolfinx.phasefield.terms import Action, Expansion, Stiffness, Term, in_phases
from ftt_dolfinx.phasefield.unknowns import Control, Reading, Unknowns


class _Input(NamedTuple):
    """A coefficient of the form that follows one block of the unknowns, by a linear map if it is a w."""

    original: Control
    block: int
    forwards: Callable[[Floats], Floats] = np.asarray
    backwards: Callable[[Floats], Floats] = np.asarray


class Form(Term):
    """A UFL functional of the phase field `u`, or of a list of them. UFL takes its derivatives.

    Its other coefficients and constants are read afresh at each evaluation, and may be controls. An
    energy's `w` is solved for, and the derivatives follow it. A form with no `u` in it, such as a prior,
    names the `controls` that it has.
    """

    def __init__(self, form: ufl.Form, u: Phases, *, controls: Sequence[Control] = ()) -> None:
        functions = as_list(u)
        super().__init__(functions[0].function_space, len(functions))
        if not isinstance(form, ufl.Form) or form.arguments():
            raise InputError("give an integral with no test or trial function, such as u**2 * ufl.dx")
        owned_values(u, self.space)
        self._form = form
        self._of_phases = _phase_inputs(form, functions)
        if not (
            self._of_phases or set(map(id, controls)) & {id(each.control) for each in Form.readings(self)}
        ):
            raise InputError(
                "the form does not depend on u. Give the function that it was written with, "
                "or for a prior on a control s, give controls=[s] too"
            )
        self._compiled: dict[tuple[int, ...], _Compiled] = {}

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        value, gradient, *_ = self._expansion(phases, Unknowns(self.space, len(phases)))
        return value, gradient.reshape(phases.shape)

    def hessian(self, phases: Floats) -> Action:
        return in_phases(self._expansion(phases, Unknowns(self.space, len(phases))).hessian)

    def readings(self) -> list[Reading]:
        following = {id(each.original) for each in self._of_phases}
        others = (*self._form.coefficients(), *self._form.constants())
        return [Reading(each) for each in others if id(each) not in following]

    def _expansion(self, phases: Floats, unknowns: Unknowns) -> Expansion:
        blocks = ((each.control, unknowns.block_of(each.control)) for each in Form.readings(self))
        inputs = self._of_phases + [_Input(control, block) for control, block in blocks if block is not None]
        if (key := tuple(id(each.original) for each in inputs)) not in self._compiled:
            self._compiled[key] = _Compiled(self._form, [each.original for each in inputs], self.space.mesh)
        compiled = self._compiled[key]

        def spread(vector: Floats) -> list[Floats]:
            return [each.forwards(unknowns.values(vector, each.block)) for each in inputs]

        def gathered(derivatives: dict[int, Floats]) -> Floats:
            vector = unknowns.zeros()
            for index, derivative in derivatives.items():
                unknowns.add(vector, inputs[index].block, inputs[index].backwards(derivative))
            return vector

        def stiffness() -> list[Stiffness]:
            return [Stiffness(inputs[index].block, 1.0, each) for index, each in matrices().items()]

        def action(direction: Floats) -> Floats:
            changes = spread(direction)
            if len(inputs) == 1 and matrices():  # that is the whole Hessian, and far cheaper than an assembly
                return gathered(
                    {0: matrices()[0] @ np.concatenate(self.space.mesh.comm.allgather(changes[0]))}
                )
            return gathered(compiled.second_order(point, changes))

        point = spread(unknowns.with_controls(phases))
        matrices = cache(lambda: compiled.matrices(point))
        value, derivatives = compiled.first_order(point)
        return Expansion(value, gathered(derivatives), action, stiffness)

    expansion = _expansion


def _phase_inputs(form: ufl.Form, functions: list[fem.Function]) -> list[_Input]:
    """The form's coefficients that are phase fields, or an energy's own u and w of one of those."""
    fields = {id(each): field for field, each in enumerate(functions)}
    curvatures = [each for each in form.coefficients() if isinstance(each, Curvature)]
    for each in curvatures:
        if id(each.system.u) not in fields and len(functions) > 1:
            raise InputError(
                "the form has an energy's w, but of which field? Put that energy's u in the list"
            )
        fields.setdefault(id(each.system.u), 0)
    inputs = [_Input(each, fields[id(each)]) for each in form.coefficients() if id(each) in fields]
    return inputs + [
        _Input(each, fields[id(each.system.u)], each.system.curvature, each.system.curvature_transposed)
        for each in curvatures
    ]


class _Compiled:
    """A functional and its derivatives by some of its coefficients and constants.

    Copies stand in for those, so that an evaluation leaves the user's own alone. A point or a direction has
    an array for each: a function's owned dofs, or the whole of a constant. Derivatives are keyed by
    that array's index.
    """

    def __init__(self, form: ufl.Form, originals: list[Control], mesh: Mesh) -> None:
        self._comm = mesh.comm
        self._originals = originals
        self._copies = [fem.Function(_space_of(each, mesh)) for each in originals]
        self._form = ufl.Form([self._with_copies(integral) for integral in form.integrals()])
        self._value = fem.form(self._form)
        self._slopes = [ufl.derivative(self._form, each) for each in self._copies]
        self._derivatives = _nonzero(self._slopes)

    def first_order(self, point: list[Floats]) -> tuple[float, dict[int, Floats]]:
        self._set(self._copies, point)
        value = float(self._comm.allreduce(fem.assemble_scalar(self._value)))
        return value, self._assembled(self._derivatives)

    def second_order(self, point: list[Floats], direction: list[Floats]) -> dict[int, Floats]:
        directions, forms = self._changes
        self._set(self._copies, point)
        self._set(directions, direction)
        return self._assembled(forms)

    def matrices(self, point: list[Floats]) -> dict[int, sparse.csr_array]:
        """The second derivative by each plain function, (owned dofs, global dofs)."""
        self._set(self._copies, point)
        matrices = {}
        for index, form in self._bilinear.items():
            matrix = fem.assemble_matrix(form)
            matrix.scatter_reverse()
            owned = owned_count(self._copies[index].function_space)
            rows = sparse.csr_array(matrix.to_scipy())[:owned]
            numbering = matrix.index_map(1)
            columns = numbering.local_to_global(rows.indices.astype(np.int32))
            matrices[index] = sparse.csr_array(
                (rows.data, columns, rows.indptr), (owned, numbering.size_global)
            )
        return matrices

    @cached_property
    def _changes(self) -> tuple[list[fem.Function], dict[int, fem.Form]]:
        """Functions for a direction, and the change of each derivative along it."""
        directions = [fem.Function(each.function_space) for each in self._copies]
        along = tuple(self._copies), tuple(directions)
        return directions, _nonzero([ufl.derivative(slope, *along) for slope in self._slopes])

    @cached_property
    def _bilinear(self) -> dict[int, fem.Form]:
        return _nonzero(
            [
                ufl.Form([])
                if isinstance(original, fem.Constant | Curvature)
                else ufl.derivative(slope, copy)
                for slope, copy, original in zip(self._slopes, self._copies, self._originals, strict=True)
            ]
        )

    def _with_copies(self, integral: ufl.Integral) -> ufl.Integral:
        is_two_sided = (
            integral.integral_type() == "interior_facet"
        )  # where UFL wants a side for a constant's copy
        copies = {
            original: copy("+") if is_two_sided and isinstance(original, fem.Constant) else copy
            for original, copy in zip(self._originals, self._copies, strict=True)
        }
        return integral.reconstruct(ufl.replace(integral.integrand(), copies))

    def _set(self, functions: list[fem.Function], arrays: list[Floats]) -> None:
        for original, function, values in zip(self._originals, functions, arrays, strict=True):
            if isinstance(original, fem.Constant):
                function.x.array[:] = values
            else:
                assign([function], values[None])

    def _assembled(self, forms: dict[int, fem.Form]) -> dict[int, Floats]:
        vectors = {}
        for index, form in forms.items():
            vector = fem.assemble_vector(form)
            if isinstance(self._originals[index], fem.Constant):
                vectors[index] = self._comm.allreduce(vector.array.copy())
            else:
                vector.scatter_reverse(la.InsertMode.add)
                vectors[index] = vector.array[: vector.index_map.size_local]
        return vectors


def _space_of(original: Control, mesh: Mesh) -> fem.FunctionSpace:
    """That of a function; and for a constant, the space of real numbers of its shape."""
    if isinstance(original, fem.Function):
        return original.function_space
    return fem.functionspace(mesh, basix.ufl.real_element(mesh.basix_cell(), value_shape=original.ufl_shape))


def _nonzero(forms: list[ufl.Form]) -> dict[int, fem.Form]:
    expanded = map(expand_derivatives, forms)
    return {index: fem.form(form) for index, form in enumerate(expanded) if not form.empty()}
