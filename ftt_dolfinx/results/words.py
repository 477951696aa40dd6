"""How the results of a kind of survey are told. Each kind's words stand beside its layout."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.labels import numbers_in_order
from ftt_dolfinx.results.layers import Layer
from ftt_dolfinx.results.lost.losses import Losses
from ftt_dolfinx.results.lost.rays import Rays, with_skipped_pairs
from ftt_dolfinx.results.pictures.picks import Picks
from ftt_dolfinx.results.pictures.subject import Names, VelocityLog
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.diagnosis import Diagnosis
from ftt_dolfinx.survey.directions import directions

_BY_LAYOUT: dict[type[Layout], type[Words]] = {}


class Words:
    """The words for a `layout`, and for its subclasses that have none. These suit bodies between wells.

    Attributes:
        is_ground: whether the subject is ground, or else a thing that is judged sound or not.
        host, body, unseen_body: what a finding calls the host, a body, and one that a lost signal may hide.
        probe: how one looks inside the subject.
        datum: what depths count from.
        nor: what else was not found, where no body is.
        remark: what `ftt check` says of the kind of survey.
        numbers, numbered: gives the numbers of sensors at any places; and a phrase that says how.
        names_sensors: whether a picture names the sensors.
        has_wells: whether the sensors are grouped by their wells.
        is_from_above: whether the rays dive from the surface. The picks are then drawn as curves by shot.
        chapters: those of the report that it has even if they have no finding to give.
        is_uneven: whether the host always varies enough to hide a faint body.
        wide_range: the greatest over the least velocity at one depth that smooth ground seldom has.
        blurred: what ground that varies more may hide.
        unseen_width: a further std of a body's log size, for a width that the rays do not show.
        of_rim, of_one_direction: the warnings, if any, on `--rim` and on beds that were not asked for.
        of_loose_outlines: a note in place of the warnings on loose outlines, if all outlines are loose.
    """

    layout: type[Layout] = Layout
    is_ground = True
    host = "host"
    body = "body"
    unseen_body = "a body"
    probe = "borehole"
    datum = "the surface"
    nor = ""
    remark = ""
    numbers = staticmethod(numbers_in_order)
    numbered = "in the order of their coordinates, and upwards in a well"
    names_sensors = False
    has_wells = True
    is_from_above = False
    chapters: tuple[str, ...] = ()
    is_uneven = False
    wide_range = 1.3
    blurred = "a body"
    unseen_width = 0.0
    of_rim = ""
    of_one_direction = ""
    of_loose_outlines = ""

    def __init_subclass__(cls) -> None:
        _BY_LAYOUT[cls.layout] = cls

    @property
    def subject(self) -> str:
        return self.layout.subject

    def findings(self, record: Record) -> Iterator[tuple[str, Any]]:
        """The entries of the summary that only this kind of survey has, each with its key."""
        yield from ()

    def notes(self, survey: Survey) -> list[str]:
        """Those of the notes on how a survey was read that hold for this kind."""
        return list(survey.notes)

    def concerns(self, diagnosis: Diagnosis) -> list[str]:
        """Those of the concerns about the picks that matter for this kind of survey."""
        return list(diagnosis.concerns)

    def cautions(self, record: Record) -> Iterator[str]:
        """The warnings that only a result of this kind can need."""
        yield from ()

    def of_layers(self, record: Record, layers: list[Layer]) -> list[str]:
        """The finding's sentences on the layers, if they are not told as under a line."""
        return []

    def named_lines(self, record: Record) -> Names:
        """Further lines for the picture of a section, in model coordinates, each with its name."""
        return []

    def velocity_log(self, record: Record) -> VelocityLog | None:
        """The velocity against depth, if the picture has that beside the section."""
        return None

    def losses(self, site: Site, rays: Rays) -> Losses:
        """The lost rays by their cause. The site has all the sensors, and the rays are as they were noted."""
        return Losses.in_ground(site, with_skipped_pairs(rays, site.frame, False))

    def directions(self, site: Site) -> dict[str, tuple[Floats, int]]:
        """By name, each angle of the rays that `ftt check` lists velocities by, and its period in degrees."""
        return directions(site.sources, site.receivers, site.frame.has_vertical, False)

    def picks(self, survey: Survey, frame: Frame, rows: Ints, predicted: Floats | None = None) -> Picks:
        """These rows of a survey, as the charts need them."""
        return Picks(survey, frame, self.numbers, self.has_wells, rows, predicted)


def words_for(layout: Layout) -> Words:
    return _words(type(layout))


def words_of(record: Record) -> Words:
    """The words for a result, which may be a stored one. Those before format version 3 name no subject."""
    name = record.summary["layout"]
    subject = record.summary.get("subject")
    kinds = (each for each in Layout.kinds()[::-1] if each.name == name and subject in (None, each.subject))
    return _words(next(kinds, Layout))


def losses_of(survey: Survey, settings: Settings | None = None) -> Losses:
    """A survey's lost rays. Its layout goes by all its sensors here, as some may have no arrival at all."""
    site = replace(Site.planned(survey), survey=survey, velocity=Site.of(survey).velocity)
    return words_for(Layout.of(site, settings)).losses(site, Rays.noted(survey, site.frame))


def _words(kind: type[Layout]) -> Words:
    return next((_BY_LAYOUT[each] for each in kind.__mro__ if each in _BY_LAYOUT), Words)()
