"""report.html: one file that works offline, and whose size does not grow with the picks."""

import base64
from collections.abc import Callable
from pathlib import Path

import jinja2

from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.files.chapters.certainty import certainty
from ftt_dolfinx.results.files.chapters.changes import changes
from ftt_dolfinx.results.files.chapters.fit import faults, fit
from ftt_dolfinx.results.files.chapters.gravity import gravity
from ftt_dolfinx.results.files.chapters.ground import bodies, damage, model
from ftt_dolfinx.results.files.chapters.pile import pile
from ftt_dolfinx.results.files.chapters.refraction import boreholes, contours, depths, layers
from ftt_dolfinx.results.finding import restriction_of
from ftt_dolfinx.results.pictures.helpers import Later
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures, speed
from ftt_dolfinx.results.words import words_of

# By the name of the template, in the order of the page.
_CHAPTERS: dict[str, Callable[[Record], Chapter]] = {
    "changes": changes,
    "model": model,
    "pile": pile,
    "damage": damage,
    "layers": layers,
    "contours": contours,
    "boreholes": boreholes,
    "bodies": bodies,
    "certainty": certainty,
    "faults": faults,
    "fit": fit,
    "gravity": gravity,
    "depths": depths,
    "run": lambda record: {},
}


class Report:
    """Making it begins its charts, so that other files can be written while those are drawn."""

    def __init__(self, record: Record) -> None:
        # From the end, where the charts are.
        first, self._summary = record.first, record.summary
        chapters = {
            name: _CHAPTERS[name](record if name == "changes" else first) for name in reversed(_CHAPTERS)
        }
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
        environment.globals |= {"summary": first.summary, "most_rows": MOST_ROWS, "words": words_of(record)}
        environment.globals["restriction"] = restriction_of(first.summary)
        self._page = environment.get_template("report.html.j2")
        self._chapters = [
            (environment.get_template(f"{name}.html.j2"), variables)
            for name in _CHAPTERS
            if (variables := chapters[name]) is not None
        ]

    def write(self, pictures: list[Path], path: Path) -> None:
        """`pictures` are the PNG files that were drawn of the record."""
        by_name = {picture.stem: picture.read_bytes for picture in pictures}
        chapters = [template.render(variables, pictures=by_name) for template, variables in self._chapters]
        path.write_text(self._page.render(chapters=chapters, summary=self._summary), "utf-8", "replace")


def begin_report(record: Record, path: Path) -> Later[None]:
    """Begin the report's charts. The returned function writes it, with the pictures beside it."""
    report = Report(record)
    return lambda: report.write(list(path.parent.glob("*.png")), path)


def _unbroken(words: str) -> str:
    """A line may then break only between a figure and its range."""
    return " (".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in words.split(" ("))


def _embedded(png: Later[bytes]) -> str:
    """The address of an image that holds the image itself."""
    return f"data:image/png;base64,{base64.b64encode(png()).decode()}"
