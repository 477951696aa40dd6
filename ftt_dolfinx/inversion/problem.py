"""Everything that a survey and the settings decide before any fitting."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.common_ground import require_common_ground
from ftt_dolfinx.domain.cover import Cover
from ftt_dolfinx.domain.layout import choose_domain, fit_frame, recognise
from ftt_dolfinx.domain.mesh_files import read_mesh
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import KnownMaterial
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.domain.user_mesh import mesh_domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.fitting.level import Setup
from ftt_dolfinx.fitting.logs import Logs
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.objective import Fitter, Objective
from ftt_dolfinx.fitting.picks import LocalPicks, rounded
from ftt_dolfinx.fitting.regularisers import ShapePrior
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import FASTEST_TRUNK, MODES, WIDEST_TRUNK
from ftt_dolfinx.inversion.boreholes import marks_of_pins
from ftt_dolfinx.inversion.constraints import constraints_for
from ftt_dolfinx.inversion.laws import laws_on_offer
from ftt_dolfinx.inversion.memory import refuse_too_large
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.resolution import choose_resolutions
from ftt_dolfinx.inversion.tables import Tables
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.shot_subset import for_search
from ftt_dolfinx.settings import PAPERS_PROBLEM, PATH_FIELDS, READING_FIELDS, Settings, error_model
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.gravity_readings import Readings
from ftt_dolfinx.survey.joining import joined
from ftt_dolfinx.survey.positions import Positions
from ftt_dolfinx.survey.reading.positions import read_positions
from ftt_dolfinx.survey.slips import Slip
from ftt_dolfinx.survey.wells import is_pile

_KNOT_STEPS = 1.6  # of the coarsest grid, between the basis functions that move a boundary
# These do not change the model, or do so only through the picks.
_NOT_FINGERPRINTED = {"resume", "overwrite", "quiet", "rays", "series", *READING_FIELDS, *PATH_FIELDS}


class LaterSurvey(NamedTuple):
    """A later visit to the same ground: as it is fitted, as it was noted, and the slips that were found."""

    survey: Survey
    noted: Survey
    slips: tuple[Slip, ...] = ()


@dataclass(frozen=True, eq=False)
class Problem:
    """`fingerprint` holds, by name, all that must be the same for a run to go on from a checkpoint."""

    survey: Survey
    settings: Settings
    frame: Frame
    picks: LocalPicks
    layout: str
    subject: str  # ground, pile, trunk, or the section within any other ring
    domain: Domain
    lattice: Lattice
    resolutions: list[tuple[int, int]]
    pins: KnownMaterial | None
    boreholes: Boreholes | None
    logs: Logs | None  # of the boreholes and the pins, under a line
    positions: Positions | None
    gravity: Gravity | None
    readings: Readings | None
    constraints: Constraints
    earlier: Model | None
    fingerprint: dict[str, Any]
    notes: tuple[str, ...]  # on buried shots, and on how the tables beside the picks were read
    of_survey: Callable[..., Problem]  # the same problem for other picks
    noted: Survey  # before the `slips` were mended
    slips: tuple[Slip, ...] = ()
    later: tuple[LaterSurvey, ...] = ()
    later_picks: tuple[LocalPicks, ...] = ()

    @classmethod
    def of(
        cls,
        survey: Survey,
        settings: Settings,
        comm: MPI.Comm,
        mesh: Simplices | None = None,
        earlier: Model | None = None,
        later: Sequence[LaterSurvey] = (),
    ) -> Problem:
        """The ground holds the sensors of the `later` surveys too. All else follows the first."""
        settings = settings.model_copy(update=PAPERS_PROBLEM) if settings.method == "paper" else settings
        if (path := settings.mesh) and mesh is None:
            mesh = on_root(comm, lambda: read_mesh(path))
        positions = None
        if on_map := settings.positions:
            positions, survey = on_root(comm, partial(read_positions, on_map, survey))
            placed = (on_root(comm, partial(read_positions, on_map, each.survey))[1] for each in later)
            later = [each._replace(survey=own) for each, own in zip(later, placed, strict=True)]
        for each in later:
            require_common_ground(survey, each.survey)
        whole = joined([survey, *(each.survey for each in later)])
        frame = fit_frame(whole, solid=mesh is not None and mesh.cells.shape[1] == 4, domain=settings.domain)
        errors = error_model(settings.error, survey.time_unit) if settings.error else None
        surveys = [survey, *(each.survey for each in later)]
        picks, *later_picks = _local_picks(surveys, frame, errors, with_delays=settings.delays != "off")
        of_all = picks.followed_by(later_picks)
        starts = np.cumsum([0, *map(len, surveys)])
        cover = Cover.of(whole, frame, of_all.rows + starts[of_all.visit])
        if mesh is None:
            domain = choose_domain(
                of_all.sources, of_all.receivers, frame.has_vertical, settings.domain, cover=cover
            )
        else:
            domain = mesh_domain(mesh, frame, whole, of_all.sensors)
        if is_pile(frame, frame.from_local(picks.sensors), picks.velocity_unit):
            domain = replace(domain, is_pile=True)
        if earlier:
            _require_overlap(earlier, frame, domain)
        resolutions = choose_resolutions(domain, picks, settings.cells, settings.refinement)
        refuse_too_large(domain, resolutions[-1], comm, settings.ensemble)
        tables = Tables.read(settings, survey, frame, domain, comm)
        segments, holes, gravity = tables.segments, tables.holes, tables.gravity
        pins = KnownMaterial(segments, settings.rim) if settings.pin or settings.rim else None
        known_depths = np.array([[*mark.plan, mark.depth, mark.error] for mark in tables.marks])
        marks = [*tables.marks, *marks_of_pins(segments, frame, domain, len(holes.names) if holes else 0)]
        if settings.contours and not domain.layered:
            raise InputError("--contours is for surveys from the surface, and this is none. Leave it out")
        as_noted, *later_as_noted = _local_picks(surveys, frame, errors, with_delays=False)
        as_noted = as_noted.followed_by(later_as_noted)
        is_read = np.isfinite(of_all.readings)
        fingerprint = settings.model_dump(mode="json", exclude=_NOT_FINGERPRINTED) | {
            "picks": _digest(
                *(as_noted.sources, as_noted.receivers, as_noted.times, as_noted.errors),
                *(rounded([as_noted.velocity_unit]), np.array(list(map(len, later_picks)))),
            ),
            "readings": _digest(of_all.readings[is_read]) if is_read.any() else None,
            "lateness": _digest(of_all.lateness) if of_all.lateness.any() else None,
            "ground": _digest(cover.stations) if cover.deepest and domain.ground else None,
            "mesh": mesh and _digest(mesh.points, mesh.cells),
            "pin": _digest(_as_first_stored(segments)),
            "boreholes": holes and _digest(known_depths),
            "positions": positions and _digest(positions.rows),
            "gravity": gravity and _digest(gravity.stations, gravity.values, gravity.errors),
            "start": earlier and _digest(earlier.phases),
        }
        layout = (
            "crosshole" if domain.is_pile else recognise(picks.sources, picks.receivers, frame.has_vertical)
        )
        ring, subject = layout == "ring", "pile" if domain.is_pile else "ground"
        if ring:
            is_trunk = picks.velocity_unit < FASTEST_TRUNK and frame.scale < WIDEST_TRUNK
            subject = "trunk" if is_trunk else "section"
        return cls(
            survey=survey,
            settings=settings,
            frame=frame,
            picks=picks,
            layout=layout,
            subject=subject,
            domain=domain,
            lattice=Lattice(domain, MODES, bedded=frame.has_vertical and not ring),
            resolutions=resolutions,
            pins=pins,
            boreholes=holes,
            logs=Logs(tuple(marks), picks.velocity_unit) if marks else None,
            positions=positions,
            gravity=gravity,
            readings=tables.readings,
            constraints=constraints_for(
                settings, picks, domain, pins, laws_on_offer(settings, frame, domain, ring), subject
            ),
            earlier=earlier,
            fingerprint=fingerprint,
            notes=(*cover.notes(domain), *(positions.notes if positions else ()), *tables.notes),
            of_survey=partial(cls.of, settings=settings, comm=comm, mesh=mesh, earlier=earlier, later=later),
            noted=survey,
            later=tuple(later),
            later_picks=tuple(later_picks),
        )

    @property
    def on_map(self) -> Survey:
        """The survey in eastings and northings, if it has or was given any."""
        return self.positions.of_survey(self.survey) if self.positions else self.survey

    def mended(self, slips: Sequence[Slip]) -> Problem:
        """With these slips mended too. Collective."""
        if not slips:
            return self
        problem = self.of_survey(reduce(lambda survey, slip: slip.mended(survey), slips, self.survey))
        problem = replace(problem, fingerprint=self.fingerprint, notes=self.notes)
        return replace(problem, noted=self.noted, slips=(*self.slips, *slips))

    def with_later(self, later: Sequence[LaterSurvey]) -> Problem:
        """With these later surveys in place of its own, once their slips are known. Collective."""
        if not any(each.slips for each in later):
            return self
        return replace(
            self.of_survey(self.survey, later=later), fingerprint=self.fingerprint, notes=self.notes
        )

    def of_visits(self, fitter: Fitter, visits: Sequence[int] | None = None) -> Fitter:
        """The first visit's fitter with the picks of these later ones too, or of all, on the same levels."""
        if not self.later:
            return fitter
        picks = self.picks.followed_by(
            [self.later_picks[n - 1] for n in visits] if visits else self.later_picks
        )
        misfit = RobustMisfit.of(picks, robust=self.settings.loss == "robust")
        return replace(fitter, picks=picks, objective=replace(fitter.objective, misfit=misfit))

    def fitter(
        self, comm: MPI.Comm, picks: LocalPicks | None = None, smoothness_factor: float = 1.0
    ) -> Fitter:
        settings, picks = self.settings, picks or self.picks
        coarsest = (self.domain.upper - self.domain.lower) / self.domain.cells(self.resolutions[0][0])
        setup = Setup(
            comm,
            self.domain,
            self.lattice,
            picks.sources,
            picks.receivers,
            self.domain.scheme(settings.scheme),
            settings.gamma,
            settings.interface_width,
            self.pins,
            _KNOT_STEPS * float(coarsest.max()),
            tuple((each.sources, each.receivers) for each in self.later_picks),
        )
        objective = Objective(
            RobustMisfit.of(picks, robust=settings.loss == "robust"),
            ShapePrior(settings.sigma, smoothness_factor),
            tuple(term for term in (self.gravity, self.logs) if term),
        )
        return Fitter(setup, picks, objective, self.resolutions, settings.optimizer, settings.max_evaluations)

    def subset_of(self, fitter: Fitter) -> Fitter:
        """The fitter that finds the materials. The paper's method has no search to spare, so takes all."""
        return fitter if self.settings.method == "paper" else for_search(fitter)


def _local_picks(
    surveys: Sequence[Survey], frame: Frame, errors: tuple[float, float] | None, with_delays: bool
) -> list[LocalPicks]:
    """The picks of each survey, in the first one's unit of time."""
    first = LocalPicks.of(surveys[0], frame, errors, with_delays=with_delays)
    return [
        first,
        *(LocalPicks.of(each, frame, errors, first.time_unit, with_delays) for each in surveys[1:]),
    ]


def _require_overlap(earlier: Model, frame: Frame, domain: Domain) -> None:
    if (earlier.frame.basis.shape, earlier.frame.has_vertical) != (frame.basis.shape, frame.has_vertical):
        raise InputError("--start names a result in other coordinates than this survey's. Leave it out")
    points = earlier.points_in(frame)
    common = np.minimum(points.max(axis=0), domain.upper) - np.maximum(points.min(axis=0), domain.lower)
    if (common / (domain.upper - domain.lower)).min() < 0.3:
        raise InputError("--start names a result that lies elsewhere than this survey. Leave it out")


def _as_first_stored(segments: Floats) -> Floats:
    """Stored fingerprints have -1 for a pin of the host."""
    return np.column_stack([segments[:, :-1], np.where(segments[:, -1] == 0, -1.0, segments[:, -1])])


def _digest(*arrays: Floats | Ints) -> str:
    return hashlib.sha256(
        b"".join(np.ascontiguousarray(array, float).tobytes() for array in arrays)
    ).hexdigest()
