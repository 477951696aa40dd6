"""The record of a finished site, with the content of its summary.json."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.answer import depth_in_words, doubt_of_rock, layering_in_words, rock_name
from ftt_dolfinx.results.entries import Depth
from ftt_dolfinx.results.layers import layers_of, rock_top
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.tubes import listed
from ftt_dolfinx.results.user_units import count_in_words, figures, speed
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.sites.crossings import crossing_entries, mistie_warnings
from ftt_dolfinx.sites.plan import RockPlan
from ftt_dolfinx.sites.preparing import Job
from ftt_dolfinx.sites.record import HoleEntry, SiteDepth, SiteRecord, SiteSummary
from ftt_dolfinx.sites.tying import Ties
from ftt_dolfinx.storage import FORMAT_VERSION

_CONTRADICTED = 1.6  # times the reach of a 90 % range, beyond which one sound log in a hundred lies


def site_record(
    job: Job,
    ties: Ties,
    first_horizons: Sequence[int],
    records: Sequence[Record],
    settings: Settings,
    command: str,
) -> SiteRecord:
    """The site of these finished lines. `first_horizons` are the numbers that they chose alone."""
    lines = dict(zip(job.names, records, strict=True))
    plan = None
    if rock := _rock_on_map(lines):
        ground = np.vstack([each.on_map for each in job.traces])
        plan = RockPlan.of(rock, ground, job.holes, job.lines[0].spread)
    crossings = list(crossing_entries(job, ties, records))
    holes = list(_hole_entries(job, lines, plan))
    summary: SiteSummary = {
        "format_version": FORMAT_VERSION,
        "finding": "",
        "warnings": [
            *(warning for each in crossings for warning in mistie_warnings(each)),
            *_of_layers(lines),
            *(warning for each in holes if not each["line"] for warning in _of_hole(each)),
            *_of_lines(lines, "warnings"),
        ],
        "notes": [*_notes(job, first_horizons, ties.horizons), *_of_lines(lines, "notes")],
        "lines": [
            {
                "name": name,
                "finding": each.summary["finding"],
                "layers": max(len(layers_of(each)), 1),
                "layers_apart": horizons + 1,
                "picks_used": each.summary["picks_used"],
                "rms": each.summary["rms"],
            }
            for (name, each), horizons in zip(lines.items(), first_horizons, strict=True)
        ],
        "crossings": crossings,
        "boreholes": holes,
        "depths": [
            row for name, each in lines.items() for row in _on_map(name, each, each.summary["depths"])
        ],
        "settings": settings.model_dump(mode="json"),
        "fingerprint": job.fingerprint,
        "versions": records[0].summary["versions"],
        "command": command,
    }
    record = SiteRecord(summary, lines, plan)
    summary["finding"] = " ".join(site_answer(record))
    return record


def site_answer(site: SiteRecord) -> Iterator[str]:
    """The sentences for the report's first page. The first is the verdict."""
    lines = list(site.lines.values())
    if reached := [row for row in _rock_on_map(site.lines) if row["sampled"]]:
        yield from depth_in_words(site_rock(site), reached, "the surface", "under the lines")
        yield "Between the lines it is less well known, as the plan shows."
        longest = max(filter(rock_top, lines), key=lambda each: each.summary["picks_used"])
        if layers := layers_of(longest):
            yield from [] if any(map(rock_name, lines)) else [doubt_of_rock(longest, layers)]
            layering = layering_in_words(longest, layers)
            yield f"Under {_name_of(site, longest)}, f{layering[1:]}"
            yield "Brackets give 90 % ranges."
        else:
            yield "The ground stiffens gradually, and the boreholes show which velocity marks the rock."
    else:
        low, high = np.array([each.sampled_velocities() for each in lines]).T
        yield "No sharp top of rock was found under the lines, so there is no plan of its depth."
        yield f"The velocity changes from {speed(low.min(), 2)} to {speed(high.max(), 2)}."
        yield "A borehole would show which velocity marks the rock."
    if crossings := site.summary["crossings"]:
        tied = sum(not each["mistie"] for each in crossings)
        if len(crossings) == 1:
            yield f"The lines {'agree' if tied else 'do not agree'} where they cross."
        else:
            how_many = "all" if tied == len(crossings) else tied or "none"
            yield f"The lines agree at {how_many} of their {len(crossings)} crossings."


def site_rock(site: SiteRecord) -> str:
    """What to call the ground whose depth the plan shows."""
    return next(filter(None, map(rock_name, filter(rock_top, site.lines.values()))), "the deepest layer")


def _name_of(site: SiteRecord, record: Record) -> str:
    return next(name for name, each in site.lines.items() if each is record)


def _on_map(name: str, record: Record, rows: Sequence[Depth]) -> list[SiteDepth]:
    places = record.on_map([row["station"] for row in rows]).tolist() if rows else []
    return [{**row, "station": place, "line": name} for row, place in zip(rows, places, strict=True)]


def _rock_on_map(lines: dict[str, Record]) -> list[SiteDepth]:
    return [row for name, each in lines.items() for row in _on_map(name, each, rock_top(each))]


def _hole_entries(job: Job, lines: dict[str, Record], plan: RockPlan | None) -> Iterator[HoleEntry]:
    if not (holes := job.holes):
        return
    fitted = {
        row: (line.name, entry)
        for line in job.lines
        if line.holes
        for row, entry in zip(line.holes.lines, lines[line.name].summary["boreholes"], strict=True)
    }
    for number, row in enumerate(holes.lines):
        name, entry = fitted.get(row, (None, None))
        by_plan: Floats | None = plan.at_holes[number] if plan and not entry else None
        figures_by_plan: list[Any] = [None] if by_plan is None else by_plan.tolist()
        predicted, *ends = figures_by_plan
        yield {
            "name": holes.names[number],
            "place": holes.plan[number].tolist(),
            "line": name,
            "logged": float(holes.rock[number]) if np.isfinite(holes.rock[number]) else None,
            "met_rock": bool(np.isfinite(holes.rock[number]) and not holes.ended_in_soil[number]),
            "predicted": entry["predicted"] if entry else predicted,
            "predicted_range": entry["predicted_range"] if entry else ends or None,
        }


def _of_hole(hole: HoleEntry) -> Iterator[str]:
    """The warning on a hole that is too far from any line to be fitted with one."""
    logged, predicted, ends = hole["logged"], hole["predicted"], hole["predicted_range"]
    if logged is None or predicted is None or not ends:
        yield f"{hole['name']} was not used, as it is far from every line and no plan could take its log."
        return
    low, high = predicted + _CONTRADICTED * (np.array(ends) - predicted)
    if logged > high or (logged < low and hole["met_rock"]):
        yield (
            f"The lines put the rock {figures(predicted, 2)} m down at {hole['name']}, which has "
            f"{'it at' if hole['met_rock'] else 'none in'} {figures(logged)} m. The "
            "plan follows the log there. Check "
            "its depth and its place. If both are right, the rock is less even "
            "between the lines than the plan shows."
        )


def _of_layers(lines: dict[str, Record]) -> Iterator[str]:
    counts = {name: max(len(layers_of(each)), 1) for name, each in lines.items()}
    if len(set(counts.values())) > 1:
        each = listed([f"{count_in_words(count)} under {name}" for name, count in counts.items()])
        yield (
            f"The lines do not show the same layers: {each}. Their deepest layers "
            "may not be one and the same."
        )


def _of_lines(lines: dict[str, Record], key: str) -> Iterator[str]:
    """The lines' warnings or notes, each once, after the names of the lines that have it."""
    names: dict[str, list[str]] = {}
    for name, each in lines.items():
        for text in each.summary["warnings"] if key == "warnings" else each.summary["notes"]:
            names.setdefault(text, []).append(name)
    return (f"{listed(own)}: {text}" for text, own in names.items())


def _notes(job: Job, first_horizons: Sequence[int], common: int) -> Iterator[str]:
    yield from job.holes.notes if job.holes else ()
    for number, (name, horizons) in enumerate(zip(job.names, first_horizons, strict=True)):
        if horizons != common:
            own, shared = (
                f"{count_in_words(each + 1)} layers" if each else "a gradient" for each in (horizons, common)
            )
            yield (
                f"By itself {name} suggests {own}. It was given {shared}, as the lines together favour that."
            )
        if not any(number in each.lines for each in job.crossings):
            yield f"{name} crosses no other line, so it shares only its layers' law with them."
