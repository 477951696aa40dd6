"""The paper's studies. Each gives the rows of a table and the panels of a figure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx import method
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Scheme
from ftt_dolfinx.paper.cases import Case, Experiment, Recovery, at_vertices, true_slowness, unit_square
from ftt_dolfinx.paper.figures import Panel, recovery_panel, truth_panel
from ftt_dolfinx.paper.tables import TABLES
from ftt_dolfinx.synthetic.shapes import SHAPES

type Study = tuple[list[dict[str, Any]], list[list[Panel]]]


@dataclass(frozen=True)
class Studies:
    """`scheme` replaces the usual one: the paper's for its tables, and our default for the rest."""

    comm: MPI.Comm
    cells: int = 160
    scheme: Scheme | None = None
    announce: Callable[[str], None] = lambda _: None

    def by_name(self) -> dict[str, Callable[[], Study]]:
        others = {"geometries": self.geometries, "contrast": self.contrast, "convergence": self.convergence}
        return {name: partial(self.table, name) for name in TABLES} | others

    def table(self, name: str) -> Study:
        rows, panels = [], []
        for number, row in enumerate(TABLES[name], 1):
            case = replace(row.case, cells=self.cells, scheme=self.scheme or "paper")
            recovery = self._recover(f"{name}, row {number}", case, sharpen=False)
            rows.append(row.compare(recovery))
            panels.append(recovery_panel(f"row {number}", case, recovery))
        return rows, [[truth_panel(case), panels[0], panels[-1]]]

    def layouts(self) -> list[Panel]:
        """Give the paper's Figures 1 and 3: rays between wells, and the two layouts of the sensors."""
        case = self._geometry("crescent", 1.2)
        source = (0.0, 0.6)  # off the axis of symmetry, on which two arrivals would tie
        rays = truth_panel(case, "first arrivals' rays", show_sensors=True)
        rays = rays._replace(source=source, rays_of=self._traveltime(case, source))
        wells = self._geometry("disk", 1.1)
        cases = replace(wells, layout="random"), wells
        return [rays, *(truth_panel(each, each.layout, show_sensors=True) for each in cases)]

    def noisy_disk(self) -> list[Panel]:
        """Give the paper's Figure 2: the tables' disk, its sensors, and its recovery from noisy times."""
        case = Case(noise=1e-2, sigma=1e-3, cells=self.cells, scheme=self.scheme or "paper")
        recovery = self._recover("noisy disk", case, sharpen=False)
        times = Panel("traveltime and sensors", case, self._traveltime(case, (0.5, 0.5)), "traveltime")
        return [truth_panel(case), times, recovery_panel("recovery", case, recovery)]

    def geometries(self) -> Study:
        rows, panels = [], []
        for shape in SHAPES:
            slow = 1.4 if shape in ("shielded-disk", "crescent") else 1.1
            wells = self._geometry(shape, slow)
            panels.append([truth_panel(wells)])
            for case in (replace(wells, layout="random"), wells):
                recovery = self._recover(f"{shape}, {case.layout}", case)
                rows.append(
                    {"shape": shape, "layout": case.layout, "in_paper": shape != "crescent"}
                    | _scores(recovery)
                )
                panels[-1].append(recovery_panel(case.layout, case, recovery))
        return rows, panels

    def contrast(self) -> Study:
        source = (0.0, 0.5)
        fields = []
        for slow in (1.4, 1.8, 2.6):
            case = self._geometry("shielded-disk", slow)
            field = self._traveltime(case, source)
            fields.append(Panel(f"contrast {slow - 1:.1f}", case, field, "traveltime", source=source))
        rows, recoveries = [], []
        for slow in (1.1, 1.4, 2.6):
            case = self._geometry("shielded-disk", slow)
            recovery = self._recover(f"contrast {slow - 1:.1f}", case)
            rows.append({"s_max": slow} | _scores(recovery))
            recoveries.append(recovery_panel(f"contrast {slow - 1:.1f}", case, recovery))
        return rows, [fields, recoveries]

    def convergence(self) -> Study:
        """The disk at a fixed epsilon, with the grid as fine as the mesh and twice as fine."""
        rows: list[dict[str, Any]] = []
        panels: list[list[Panel]] = []
        for refinement in (1, 2):
            cases = [
                Case(
                    cells=self.cells * k // 4,
                    width=2 * k,
                    refinement=refinement,
                    scheme=self.scheme or "paper",
                )
                for k in (1, 2, 4, 8)
            ]
            recoveries = [self._recover(f"{case.cells} cells", case, sharpen=False) for case in cases]
            panels.append([])
            for case, recovery in zip(cases, recoveries, strict=True):
                finest = recoveries[-1].phase
                at = np.rint(np.linspace(0, len(finest) - 1, len(recovery.phase))).astype(int)
                distance = float(np.sqrt(np.mean((recovery.phase - finest[np.ix_(at, at)]) ** 2)))
                rows.append(
                    {"cells": case.cells, "refinement": refinement, "l2_from_finest": distance}
                    | _scores(recovery)
                )
                panels[-1].append(recovery_panel(f"{case.cells} cells, grid x{refinement}", case, recovery))
        return rows, panels

    def _geometry(self, shape: str, slow: float) -> Case:
        return Case(
            shape, "wells", (1.0, slow), noise=0.01, cells=self.cells, scheme=self.scheme or "factored"
        )

    def _traveltime(self, case: Case, source: tuple[float, float]) -> Floats:
        """March through the true slowness, and give the time at each vertex, indexed (x, y)."""
        times = method.Traveltimes(unit_square(self.comm, case.cells), [source], [source], scheme=case.scheme)
        field = at_vertices(times.field(partial(true_slowness, case), source), case.cells)
        times.destroy()
        return field

    def _recover(self, label: str, case: Case, sharpen: bool = True) -> Recovery:
        self.announce(label)
        experiment = Experiment(case, self.comm)
        recovery = experiment.recover(sharpen and case.scheme != "paper")
        experiment.destroy()
        return recovery


def _scores(recovery: Recovery) -> dict[str, float]:
    return {name: getattr(recovery, name) for name in ("iou", "misfit", "length", "evaluations")}
