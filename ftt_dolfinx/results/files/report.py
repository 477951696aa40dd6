"""report.html: one file that works offline, and whose size does not grow with the picks."""

import base64
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2

from ftt_dolfinx.results.answer import Cautions, answer
from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.files.chapters.certainty import certainty
from ftt_dolfinx.results.files.chapters.changes import changes
from ftt_dolfinx.results.files.chapters.fit import faults, fit
from ftt_dolfinx.results.files.chapters.gravity import gravity
from ftt_dolfinx.results.files.chapters.ground import bodies, damage, figure, model
from ftt_dolfinx.results.files.chapters.location import location
from ftt_dolfinx.results.files.chapters.pile import pile
from ftt_dolfinx.results.files.chapters.radar import radar
from ftt_dolfinx.results.files.chapters.refraction import boreholes, contours, depths, layers
from ftt_dolfinx.results.files.chapters.run import limits, run
from ftt_dolfinx.results.finding import restriction_of
from ftt_dolfinx.results.pictures.helpers import Later
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures, speed
from ftt_dolfinx.results.words import words_of

type Chapters = Iterable[tuple[str, Chapter]]
"""Each template's name with its variables, in the order of the page."""

# By the name of the template, in the order of the page.
_FOR_CLIENT: dict[str, Callable[[Record], Chapter]] = {
    "changes": changes,
    "figure": figure,
    "location": location,
    "pile": pile,
    "damage": damage,
    "layers": layers,
    "contours": contours,
    "boreholes": boreholes,
    "bodies": bodies,
    "radar": radar,
    "gravity": gravity,
    "limits": lambda record: limits([record]),
    "depths": depths,
}
_FOR_APPENDIX: dict[str, Callable[[Record], Chapter]] = {
    "model": model,
    "certainty": certainty,
    "faults": faults,
    "fit": fit,
    "run": run,
}


class Page:
    """A report in two parts. Its chapters see these `variables`, beside their own."""

    def __init__(self, for_client: Chapters, for_appendix: Chapters, **variables: Any) -> None:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("ftt_dolfinx", "results/files/templates"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {
            "figures": figures,
            "speed": speed,
            "embedded": _embedded,
            "unbroken": _unbroken,
        }
        environment.globals |= {"most_rows": MOST_ROWS, **variables}
        self._page = environment.get_template("report.html.j2")
        self._parts = {
            part: [
                (environment.get_template(f"{name}.html.j2"), own)
                for name, own in chapters
                if own is not None
            ]
            for part, chapters in (("for_client", for_client), ("for_appendix", for_appendix))
        }

    def write(self, path: Path, title: str, answer: list[str], summary: Mapping[str, Any]) -> None:
        """Write the page, with the pictures that lie beside it. A title in the settings overrules `title`."""
        pictures = {picture.stem: picture.read_bytes for picture in path.parent.glob("*.png")}
        parts = {
            part: [template.render(own, pictures=pictures) for template, own in chapters]
            for part, chapters in self._parts.items()
        }
        page = self._page.render(
            parts,
            title=summary["settings"].get("title") or title,
            answer=answer,
            cautions=Cautions.of(summary["warnings"]),
            summary=summary,
        )
        path.write_text(page, "utf-8", "replace")


def begin_report(record: Record, path: Path) -> Later[None]:
    """Begin the report's charts. The returned function writes it, with the pictures beside it."""
    first = record.first
    appendix = [(name, chapter(first)) for name, chapter in _FOR_APPENDIX.items()]
    client = [
        (name, chapter(record if name == "changes" else first)) for name, chapter in _FOR_CLIENT.items()
    ]
    page = Page(
        client,
        appendix,
        summary=first.summary,
        words=words_of(record),
        restriction=restriction_of(first.summary),
    )
    return lambda: page.write(path, title_of(record), answer(record), record.summary)


def title_of(record: Record) -> str:
    """The title of a result that was given none."""
    names = [each["survey"] for each in record.summary.get("surveys", ())] or [record.summary["survey"]]
    return f"Traveltime tomography of {', '.join(names)}"


def _unbroken(words: str) -> str:
    """A line may then break only between a figure and its range."""
    return " (".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in words.split(" ("))


def _embedded(png: Later[bytes]) -> str:
    """The address of an image that holds the image itself."""
    return f"data:image/png;base64,{base64.b64encode(png()).decode()}"
