"""The derivative of the traveltimes by the slowness at the dofs, as an operator."""

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal.distributed import Derivative
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.projection import Projection
from ftt_dolfinx.phasefield.functions import owned_count, owned_values


class Jacobian:
    """One march, linearised. Its products are collective, and march no more.

    Attributes:
        times: (picks,) those of the march.
        shape: the picks and this rank's owned dofs.
    """

    dtype = np.dtype(float)

    def __init__(self, march: Derivative, projection: Projection, space: fem.FunctionSpace) -> None:
        self._march = march
        self._projection = projection
        self._space = space
        self.times = march.times
        self.shape = len(march.times), owned_count(space)

    def matvec(self, change: fem.Function | ArrayLike) -> Floats:
        """The change of the times, (picks,), for that of the slowness as a function or by owned dof."""
        values = owned_values(change, self._space) if isinstance(change, fem.Function) else change
        return self._march.forwards(self._projection.to_grid(np.ravel(values)))

    def rmatvec(self, loads: ArrayLike) -> Floats:
        """The derivative of `loads @ times` by the slowness at each owned dof, for (picks,) loads."""
        if np.size(loads) != len(self.times):
            raise InputError(f"give a load for each of the {len(self.times)} picks, and not {np.size(loads)}")
        return self._projection.to_dofs(self._march.backwards(np.ravel(loads).astype(float)))
