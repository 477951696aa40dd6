"""Everything that a survey and the settings decide before any fitting."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple, Self

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.distributed import mesh_held_once
from ftt_dolfinx.domain.mesh_files import read_mesh
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import KnownMaterial
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.domain.site import Site, fit_frame
from ftt_dolfinx.domain.user_mesh import mesh_domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.fitting.level import Setup
from ftt_dolfinx.fitting.logs import Logs
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.regularisers import ShapePrior
from ftt_dolfinx.fitting.terms import DataTerm
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.inversion.fingerprint import fingerprint_of
from ftt_dolfinx.inversion.memory import refuse_too_large
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.options import choose_resolutions, constraints_for
from ftt_dolfinx.inversion.tables import Tables
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.shot_subset import for_search
from ftt_dolfinx.settings import PAPERS_PROBLEM, Settings
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.gravity_readings import Readings
from ftt_dolfinx.survey.joining import joined
from ftt_dolfinx.survey.positions import Positions
from ftt_dolfinx.survey.reading.positions import read_positions
from ftt_dolfinx.survey.slips import Slip

_KNOT_STEPS = 1.6  # of the coarsest grid, between the basis functions that move a boundary

TERMS: list[Callable[[Problem], DataTerm | None]] = [
    lambda problem: problem.gravity,
    lambda problem: problem.logs,
    lambda problem: problem.surroundings.term(problem),
    lambda problem: problem.layout.own_term(problem.domain),
]
"""What gives each term for data beside the picks. It gives None if a problem has no such data."""


class Surroundings(NamedTuple):
    """What the rest of a site says of one line.

    Attributes:
        holes: the line's share of the site's boreholes, in its own coordinates.
        term: gives the data term of the other lines, for the line's problem.
        rock_velocities: in m/s, those that the other lines have where their logs met rock.
    """

    holes: Boreholes | None = None
    term: Callable[[Problem], DataTerm | None] = lambda problem: None
    rock_velocities: tuple[float, ...] = ()


ALONE = Surroundings()


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be solved.

    Attributes:
        logs: the depths that the boreholes and the pins give, where the ground has layers.
        mesh, earlier: the user's own mesh, and the result to start from.
        fingerprint: by name, all that must be the same for a run to go on from a checkpoint.
        notes: sentences on buried shots, and on how the tables beside the picks were read.
        of_survey: makes the same problem for other picks.
        noted: the survey before the `slips` were mended.
        others: the picks of further surveys, whose sensors the ground must hold too.
    """

    survey: Survey
    settings: Settings
    frame: Frame
    picks: LocalPicks
    layout: Layout
    domain: Domain
    lattice: Lattice
    resolutions: list[tuple[int, int]]
    pins: KnownMaterial | None
    boreholes: Boreholes | None
    logs: Logs | None
    positions: Positions | None
    gravity: Gravity | None
    readings: Readings | None
    constraints: Constraints
    mesh: Simplices | None
    earlier: Model | None
    fingerprint: dict[str, Any]
    notes: tuple[str, ...]
    of_survey: Callable[..., Any]
    noted: Survey
    slips: tuple[Slip, ...] = ()
    others: tuple[LocalPicks, ...] = ()
    surroundings: Surroundings = ALONE

    @classmethod
    def of(
        cls,
        survey: Survey,
        settings: Settings,
        comm: MPI.Comm,
        mesh: Simplices | None = None,
        earlier: Model | None = None,
        others: Sequence[Survey] = (),
        surroundings: Surroundings = ALONE,
    ) -> Self:
        """The problem of a survey. Its ground holds the sensors of the `others` too. Collective."""
        settings = settings.model_copy(update=PAPERS_PROBLEM) if settings.method == "paper" else settings
        if survey.frequency and settings.frequency == "auto":
            settings = settings.model_copy(update={"frequency": f"{survey.frequency:.10g}Hz"})
        if (path := settings.mesh) and mesh is None:
            mesh = mesh_held_once(comm, lambda: read_mesh(path))
        positions, survey = placed(survey, settings, comm)
        surveys = [survey, *others]
        whole = joined(surveys)
        frame = fit_frame(whole, solid=mesh is not None and mesh.cells.shape[1] == 4, domain=settings.domain)
        picks, *of_others = of_each = LocalPicks.of_each(surveys, frame, settings, settings.delays != "off")
        starts = np.cumsum([0, *map(len, surveys)])
        site = Site.of(
            whole, frame, np.concatenate([each.rows + starts[n] for n, each in enumerate(of_each)])
        )
        # A mesh overrules the option on the domain.
        of_layout = settings if mesh is None else settings.model_copy(update={"domain": "auto"})
        layout = Layout.of(
            replace(Site.of(survey, frame, picks.rows), velocity=picks.velocity_unit), of_layout
        )
        if mesh is None:
            domain = layout.domain_of(site)
        else:
            domain = layout.on_mesh(mesh_domain(mesh, frame, whole, site.sensors, comm), site)
        if earlier:
            _require_overlap(earlier, frame, domain)
        resolutions = choose_resolutions(domain, layout.nodes(domain, picks), settings)
        refuse_too_large(domain, resolutions, comm, settings.ensemble)
        tables = Tables.read(layout, domain, settings, comm, surroundings.holes)
        pins = KnownMaterial(tables.segments, settings.rim) if settings.pin or settings.rim else None
        if settings.contours and not layout.has_depths:
            raise InputError("--contours is for surveys from the surface, and this is none. Leave it out")
        return cls(
            survey=survey,
            settings=settings,
            frame=frame,
            picks=picks,
            layout=layout,
            domain=domain,
            lattice=layout.lattice(domain),
            resolutions=resolutions,
            pins=pins,
            boreholes=tables.holes,
            logs=Logs(marks, picks.velocity_unit) if (marks := (*tables.marks, *tables.pin_marks)) else None,
            positions=positions,
            gravity=tables.gravity,
            readings=tables.readings,
            constraints=constraints_for(settings, picks, layout, domain, pins),
            mesh=mesh,
            earlier=earlier,
            fingerprint=fingerprint_of(
                settings, surveys, of_each, site, domain, tables, mesh, positions, earlier
            ),
            notes=(*layout.notes(site), *(positions.notes if positions else ()), *tables.notes),
            of_survey=partial(
                cls.of,
                settings=settings,
                comm=comm,
                mesh=mesh,
                earlier=earlier,
                others=others,
                surroundings=surroundings,
            ),
            noted=survey,
            others=tuple(of_others),
            surroundings=surroundings,
        )

    @property
    def on_map(self) -> Survey:
        """The survey in eastings and northings, if it has or was given any."""
        return self.positions.of_survey(self.survey) if self.positions else self.survey

    @property
    def stations(self) -> Floats:
        """The distinct places in plan under which depths are given, (stations, axes - 1)."""
        return distinct_rows(self.layout.stations(self.picks)[:, :-1])[0]

    def mended(self, slips: Sequence[Slip]) -> Self:
        """The problem with these slips mended too. Collective."""
        if not slips:
            return self
        problem = self.of_survey(reduce(lambda survey, slip: slip.mended(survey), slips, self.survey))
        problem = replace(problem, fingerprint=self.fingerprint, notes=self.notes)
        return replace(problem, noted=self.noted, slips=(*self.slips, *slips))

    def searcher(
        self, comm: MPI.Comm, picks: LocalPicks | None = None, smoothness_factor: float = 1.0
    ) -> Searcher:
        """A searcher of its own picks or of others, with the boundaries' usual weights times a factor."""
        settings = self.settings
        picks = picks or self.picks
        coarsest = (self.domain.upper - self.domain.lower) / self.domain.cells(self.resolutions[0][0])
        setup = Setup(
            comm,
            self.domain,
            self.lattice,
            picks.sources,
            picks.receivers,
            self.layout.scheme(settings.scheme),
            settings.gamma,
            settings.interface_width,
            self.pins,
            _KNOT_STEPS * float(coarsest.max()),
            self.constraints.priors.relief,
            tuple((each.sources, each.receivers) for each in self.others),
        )
        objective = Objective(
            RobustMisfit.of(picks, robust=settings.loss == "robust"),
            ShapePrior(settings.sigma, smoothness_factor),
            tuple(term for give in TERMS if (term := give(self))),
        )
        limits = settings.optimizer, settings.max_evaluations
        return Searcher(setup, picks, objective, self.resolutions, *limits, constraints=self.constraints)

    def subset_of(self, searcher: Searcher) -> Searcher:
        """The searcher that finds the materials. The paper's method has no search to spare, so takes all."""
        return searcher if self.settings.method == "paper" else for_search(searcher)


def placed(survey: Survey, settings: Settings, comm: MPI.Comm) -> tuple[Positions | None, Survey]:
    """The table of `--positions` if one was given, and the survey with any elevations from it. Collective."""
    if not settings.positions:
        return None, survey
    return on_root(comm, partial(read_positions, settings.positions, survey))


def _require_overlap(earlier: Model, frame: Frame, domain: Domain) -> None:
    if (earlier.frame.basis.shape, earlier.frame.has_vertical) != (frame.basis.shape, frame.has_vertical):
        raise InputError("--start names a result in other coordinates than this survey's. Leave it out")
    points = earlier.points_in(frame)
    common = np.minimum(points.max(axis=0), domain.upper) - np.maximum(points.min(axis=0), domain.lower)
    if (common / (domain.upper - domain.lower)).min() < 0.3:
        raise InputError("--start names a result that lies elsewhere than this survey. Leave it out")
