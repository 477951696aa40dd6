"""report.html: one file that works offline, and whose size does not grow with the picks."""

import base64
import io
from collections.abc import Callable
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.files.chapters.certainty import certainty
from ftt_dolfinx.results.files.chapters.fit import fit
from ftt_dolfinx.results.files.chapters.gravity import gravity
from ftt_dolfinx.results.files.chapters.ground import bodies, damage, model
from ftt_dolfinx.results.files.chapters.refraction import depths, layers
from ftt_dolfinx.results.pictures.sheet import save_png
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures, speed

# By the name of the template, in the order of the page.
_CHAPTERS: dict[str, Callable[[Record], Chapter]] = {
    "model": model,
    "damage": damage,
    "layers": layers,
    "bodies": bodies,
    "certainty": certainty,
    "fit": fit,
    "gravity": gravity,
    "depths": depths,
    "run": lambda record: {},
}


def write_report(record: Record, pictures: list[Path], path: Path) -> None:
    """`pictures` are the PNG files that were drawn of this record."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ftt_dolfinx", "results/files/templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figures": figures, "speed": speed, "embedded": _embedded, "unbroken": _unbroken}
    environment.globals |= {
        "summary": record.summary,
        "pictures": {picture.stem: picture for picture in pictures},
        "most_rows": MOST_ROWS,
    }
    chapters = [
        environment.get_template(f"{name}.html.j2").render(variables)
        for name, chapter in _CHAPTERS.items()
        if (variables := chapter(record)) is not None
    ]
    path.write_text(environment.get_template("report.html.j2").render(chapters=chapters), "utf-8", "replace")


def _unbroken(words: str) -> str:
    """A line may then break only between a figure and its range."""
    return " (".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in words.split(" ("))


def _embedded(picture: Path | Figure) -> str:
    """The address of an image that holds the image itself."""
    if isinstance(picture, Path):
        content = picture.read_bytes()
    else:
        save_png(picture, buffer := io.BytesIO())
        content = buffer.getvalue()
    return f"data:image/png;base64,{base64.b64encode(content).decode()}"
