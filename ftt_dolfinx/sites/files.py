"""Fill a site's folder: its report, its tables, the plan's picture and the fence."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.answer import answer
from ftt_dolfinx.results.files import folder as names
from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.files.chapters.location import labels_of, plan_of
from ftt_dolfinx.results.files.chapters.run import limits, without_folders
from ftt_dolfinx.results.files.outputs import write_summary
from ftt_dolfinx.results.files.report import Page
from ftt_dolfinx.results.files.tables import write_table
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.pictures.lettering import one_note_of_boxes
from ftt_dolfinx.results.tubes import listed
from ftt_dolfinx.results.user_units import depth_decimals, span, speed
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.sites.crossings import place_on_map
from ftt_dolfinx.sites.record import SiteRecord
from ftt_dolfinx.sites.summary import site_answer, site_rock

SITE_FILES = ("report.html", names.SUMMARY, names.ARCHIVE, names.CHECKPOINT, *names.OF_SITES)
_NONE = "\N{EN DASH}"


@one_note_of_boxes()
def write_site(site: SiteRecord, home: Path, folder: Path) -> None:
    """Write the site's own files into an empty `folder`. Its lines' results are in `home` already."""
    from ftt_dolfinx.sites.maps import write_drawing, write_geojson  # ezdxf is slow to load

    title = f"Seismic refraction survey of {listed(list(site.lines))}"
    picture = site.plan and begin_png(
        f"{__package__}.picture:plan_figure", site.plan, site.traces(), site.holes(), site_rock(site)
    )
    site.write(folder / names.ARCHIVE)
    write_summary(site.summary, folder / names.SUMMARY)
    _write_crossings(site, folder / names.CROSSINGS)
    _write_fence(site, folder / names.FENCE)
    write_geojson(site, folder / names.SITE_MAP)
    write_drawing(site, title, folder / names.SITE_DRAWING)
    if site.plan and picture:
        write_table(folder / names.ROCK_DEPTH, site.plan.columns())
        (folder / names.PLAN).write_bytes(picture())
    appendix = [("site_lines", {"command": without_folders(site.summary["command"])})]
    words = words_of(next(iter(site.lines.values())))
    page = Page(_for_client(site, home), appendix, summary=site.summary, words=words)
    page.write(folder / "report.html", title, list(site_answer(site)), site.summary)


def _for_client(site: SiteRecord, home: Path) -> Iterator[tuple[str, Chapter]]:
    records = list(site.lines.values())
    yield (
        "site",
        {"rock": site_rock(site), "crossings": list(_crossing_rows(site)), "holes": list(_hole_rows(site))},
    )
    labels = [label for name, each in site.lines.items() for label in labels_of(each, name)]
    yield "location", plan_of(records, labels, site.holes())
    for name, record in site.lines.items():
        figure = home / names.LINES / name / names.FIGURE
        yield "line", {"name": name, "answer": answer(record), "figure": figure.read_bytes}
    yield "limits", limits(records)


def _crossing_rows(site: SiteRecord) -> Iterator[dict[str, Any]]:
    for each in site.summary["crossings"]:
        yield {
            **each,
            "place": place_on_map(each["place"]),
            "of": speed(each["velocity"], 2) if each["velocity"] else site_rock(site),
            "apart": " and ".join(map(_depth, each["depths_apart"])),
            "joint": _depth(each["depth"], each["depth_range"]),
        }


def _hole_rows(site: SiteRecord) -> Iterator[dict[str, Any]]:
    for each in site.summary["boreholes"]:
        yield {
            **each,
            "place": place_on_map(each["place"]),
            "logged": "below " * bool(each["logged"] and not each["met_rock"]) + _depth(each["logged"]),
            "predicted": _depth(each["predicted"], each["predicted_range"]),
        }


def _depth(depth: float | None, ends: list[Any] | None = None) -> str:
    if depth is None:
        return _NONE
    digits = depth_decimals(depth)
    within = ends and (span(ends[0], ends[1], digits) if ends[1] else f"{ends[0]:.{digits}f} or deeper")
    return f"{depth:.{digits}f}" + (f" ({within})" if within else "")


def _write_crossings(site: SiteRecord, path: Path) -> None:
    rows = site.summary["crossings"]
    numbers = np.array(
        [
            [
                *each["place"],
                *each["ground"],
                *each["depths_apart"],
                each["depth"],
                *(each["depth_range"] or [None] * 2),
            ]
            for each in rows
        ],
        float,
    )
    headings = ["x", "y", "ground_1", "ground_2", "depth_1", "depth_2", "depth", "depth_low", "depth_high"]
    columns = {f"line_{n + 1}": np.array([each["lines"][n] for each in rows], object) for n in (0, 1)}
    columns |= {
        f"{name}_m": own for name, own in zip(headings, numbers.reshape(-1, 9).round(3).T, strict=True)
    }
    columns["velocity"] = np.array([each["velocity"] for each in rows], float).round()
    write_table(path, columns | {"mistie": np.array([each["mistie"] or "" for each in rows], object)})


def _write_fence(site: SiteRecord, path: Path) -> None:
    """All the sections as one upright surface on the map."""
    from ftt_dolfinx.results.files.vtk_files import write_surface  # VTK is slow to load

    records = list(site.lines.values())
    points = [each.on_map(each.model.frame.to_survey(each.points)) for each in records]
    starts = np.cumsum([0, *map(len, points)])
    cells = np.vstack([each.model.mesh.cells + start for each, start in zip(records, starts, strict=False)])
    of_lines = [each.fields() for each in records]
    fields = {
        name: np.concatenate([each[name] for each in of_lines])
        for name in ("velocity", "material", "sampled")
    }
    fields["line"] = np.repeat(np.arange(1, len(records) + 1), np.diff(starts))
    write_surface(path, Simplices(np.vstack(points), cells), fields)
