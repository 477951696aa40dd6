"""Dunbar and Elliott's method as parts to compose, in DOLFINx's own types. See docs/library.md.

    times = method.Traveltimes(V, sources, receivers)
    misfit = method.Misfit(times, observed, errors, slowness=(1.0, 1.1))
    objective = misfit + sigma * method.InterfaceEnergy(V, epsilon, gamma, bcs)
    method.minimise(objective, u, bcs)

The names in `__all__` are public. The submodules are not.
"""

from ftt_dolfinx.method.minimising import descend, minimise
from ftt_dolfinx.method.misfit import Misfit
from ftt_dolfinx.method.optimizers import Outcome
from ftt_dolfinx.method.posterior import Posterior
from ftt_dolfinx.method.refining import refine
from ftt_dolfinx.method.taylor import taylor_test
from ftt_dolfinx.method.traveltimes import Traveltimes
from ftt_dolfinx.phasefield.energy import InterfaceEnergy, MultiphaseEnergy
from ftt_dolfinx.phasefield.forms import Form
from ftt_dolfinx.phasefield.law import material_law
from ftt_dolfinx.phasefield.terms import Term

__all__ = [
    "Form",
    "InterfaceEnergy",
    "Misfit",
    "MultiphaseEnergy",
    "Outcome",
    "Posterior",
    "Term",
    "Traveltimes",
    "descend",
    "material_law",
    "minimise",
    "refine",
    "taylor_test",
]
