"""The paper's Tables 1 to 4, with the printed values beside ours.

The printed column "sigma J" is sigma J / P, so `printed_length` is that column over sigma.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ftt_dolfinx.paper.cases import Case, Recovery


class Row(NamedTuple):
    case: Case
    printed_misfit: float
    printed_energy: float  # sigma J / P, where sigma includes 1 / noise^2
    printed_length_error: float | None = None  # |J / P - pi / 2|, which only Tables 3 and 4 print

    def compare(self, ours: Recovery) -> dict[str, float]:
        case = self.case
        weight = case.sigma / (case.noise or 1) ** 2
        errors = {}
        if self.printed_length_error is not None:
            errors["length_error"] = abs(ours.length - math.pi / 2)
            errors["printed_length_error"] = self.printed_length_error
        return {
            "interface_width": case.width,
            "gamma": case.gamma,
            "sigma": case.sigma,
            "noise": case.noise,
            "misfit": ours.misfit,
            "printed_misfit": self.printed_misfit,
            "energy": weight * ours.length,
            "printed_energy": self.printed_energy,
            "length": ours.length,
            "printed_length": self.printed_energy / weight,
            "misfit_ratio": ours.misfit / self.printed_misfit,
            "length_ratio": weight * ours.length / self.printed_energy,
            **errors,
            "evaluations": ours.evaluations,
        }


def _rows(base: Case, names: tuple[str, ...], *printed: tuple[float, ...]) -> Iterator[Row]:
    """Each printed row gives the settings of these `names`, and then the values of a `Row`."""
    for row in printed:
        settings = dict(zip(names, row, strict=False))
        yield Row(replace(base, **settings), *row[len(names) :])  # type: ignore[arg-type]


TABLES = {
    "table1": list(
        _rows(
            Case(gamma=1e-4),
            ("width",),
            (4, 2.4442e-08, 1.6022e-04),
            (6, 2.3324e-08, 1.5754e-04),
            (8, 2.2235e-08, 1.5656e-04),
            (10, 2.2193e-08, 1.5609e-04),
            (12, 2.1949e-08, 1.5584e-04),
            (14, 2.1876e-08, 1.5568e-04),
        )
    ),
    "table2": list(
        _rows(
            Case(),
            ("gamma",),
            (1.0, 2.3322e-08, 1.5839e-04),
            (1e-1, 2.2446e-08, 1.5726e-04),
            (1e-2, 2.1970e-08, 1.5673e-04),
            (1e-3, 2.2100e-08, 1.5659e-04),
            (1e-4, 2.2235e-08, 1.5656e-04),
        )
    ),
    "table3": list(
        _rows(
            Case(),
            ("sigma",),
            (1e-4, 2.2112e-08, 1.5748e-04, 4.0037e-03),
            (2e-4, 6.5955e-08, 3.1489e-04, 3.6537e-03),
            (4e-4, 2.3649e-07, 6.2956e-04, 3.1037e-03),
            (8e-4, 9.0711e-07, 1.2582e-03, 1.9537e-03),
            (1.6e-3, 3.8804e-06, 2.4975e-03, 9.8588e-03),
        )
    ),
    "table4": list(
        _rows(
            Case(),
            ("noise", "sigma"),
            (5e-3, 1e-3, 0.45291, 62.873, 1.0387e-03),
            (1e-2, 1e-3, 0.37864, 15.734, 2.5737e-03),
            (2e-2, 1e-3, 0.33873, 3.9373, 4.1237e-03),
            (5e-3, 2e-3, 0.58286, 125.61, 6.8133e-04),
            (1e-2, 2e-3, 0.39781, 31.382, 1.7163e-03),
            (2e-2, 2e-3, 0.34077, 7.8455, 1.6963e-03),
            (5e-3, 4e-3, 1.2109, 250.20, 7.0463e-03),
            (1e-2, 4e-3, 0.58052, 62.531, 7.5288e-03),
            (2e-2, 4e-3, 0.41042, 15.649, 5.8963e-03),
        )
    ),
}
