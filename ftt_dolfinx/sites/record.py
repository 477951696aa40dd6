"""All that is kept of a site, its stored form, and what the Python interface gives of it."""

from __future__ import annotations

import copy
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, NotRequired, TypedDict

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import RANGE, Depth, OpenRange, Point, Range
from ftt_dolfinx.results.files.folder import LINES, SITE_LINES
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.result import Result, archive_in, load_record
from ftt_dolfinx.sites.plan import RockPlan
from ftt_dolfinx.storage import read_archive, write_archive

_CURE = "Run `ftt site` again"


class SiteDepth(Depth):
    line: Annotated[str, "its name"]


class CrossingEntry(TypedDict):
    lines: Annotated[list[str], "their names"]
    place: Annotated[Point, "x and y"]
    ground: Annotated[list[float], "each line's elevation"]
    velocity: Annotated[float | None, "whose depth is compared, if there are no layers"]
    depths_apart: Annotated[list[float | None], "by each line alone"]
    depths_together: Annotated[list[float | None], "in each line's final section"]
    depth: Annotated[float | None, "the joint one"]
    depth_range: Annotated[OpenRange | None, RANGE]
    mistie: Annotated[str | None, "`depth`, `elevation` or both"]


class HoleEntry(TypedDict):
    name: Annotated[str, "which hole"]
    place: Annotated[Point, "x and y"]
    line: Annotated[str | None, "that it was fitted with"]
    logged: Annotated[float | None, "the rock's depth, or the hole's"]
    met_rock: Annotated[bool, "as logged"]
    predicted: Annotated[float | None, "with the hole left out"]
    predicted_range: Annotated[Range | None, RANGE]


class LineEntry(TypedDict):
    name: Annotated[str, "of its folder"]
    finding: Annotated[str, "its own"]
    layers: Annotated[int, "count"]
    layers_apart: Annotated[int, "count, by itself"]
    picks_used: Annotated[int, "its own"]
    rms: Annotated[float, "its own"]


class SiteSummary(TypedDict):
    format_version: int
    finding: str
    warnings: list[str]
    notes: list[str]
    lines: list[LineEntry]
    crossings: list[CrossingEntry]
    boreholes: list[HoleEntry]
    depths: list[SiteDepth]
    settings: dict[str, Any]
    fingerprint: dict[str, Any]
    versions: dict[str, str]
    command: str
    seconds: NotRequired[float]


@dataclass(frozen=True, eq=False)
class SiteRecord:
    """The lines' records by name, and the plan of the rock if any line found rock."""

    summary: SiteSummary
    lines: dict[str, Record]
    plan: RockPlan | None

    def with_settings(self, options: dict[str, Any]) -> SiteRecord:
        """The same site with these options, none of which changes a model."""
        return replace(self, summary=self.summary | {"settings": self.summary["settings"] | options})

    def traces(self) -> dict[str, Floats]:
        """Each line's stations on the map, (n, 2), by its name."""
        return {name: each.in_plan(each.summary["ground"]) for name, each in self.lines.items()}

    def holes(self) -> dict[str, Floats]:
        """Each borehole's place on the map, (2,), by its name."""
        return {each["name"]: np.array(each["place"]) for each in self.summary["boreholes"]}

    def write(self, path: Path) -> None:
        plan = {f"plan_{name}": values for name, values in asdict(self.plan).items()} if self.plan else {}
        values = {"summary": self.summary, "fingerprint": self.summary["fingerprint"]}
        write_archive(path, {SITE_LINES: list(self.lines), **values, **plan})

    @classmethod
    def read(cls, folder: Path) -> SiteRecord:
        values = read_archive(archive_in(folder), _CURE)
        lines = {name: load_record(folder / LINES / name, MPI.COMM_SELF) for name in values[SITE_LINES]}
        plan = (
            RockPlan(*(values[f"plan_{each.name}"] for each in fields(RockPlan)))
            if "plan_x" in values
            else None
        )
        return cls(values["summary"], lines, plan)


def is_site(folder: Path) -> bool:
    """Whether the result in this folder is a site's. Raises `InputError` if there is none."""
    return SITE_LINES in read_archive(archive_in(folder), "Run the inversion again")


class SiteResult:
    """Made by `site`. It is whole on every rank."""

    def __init__(self, record: SiteRecord, comm: MPI.Comm) -> None:
        self._record = record
        self._comm = comm

    def __repr__(self) -> str:
        return f"<SiteResult: {self._record.summary['finding']}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The content of the site's summary.json."""
        return copy.deepcopy(dict(self._record.summary))

    @property
    def lines(self) -> dict[str, Result]:
        """Each line's result by its name."""
        return {name: Result(each, self._comm) for name, each in self._record.lines.items()}

    @property
    def rock_depth(self) -> dict[str, Floats]:
        """The columns of rock_depth.csv by name. There are none if no line found rock."""
        return self._record.plan.columns() if self._record.plan else {}
