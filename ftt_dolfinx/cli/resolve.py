"""`ftt resolve`."""

import json
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.cli.display import progress_display, say, show_summary
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import folder as folders
from ftt_dolfinx.settings import Settings, command_line, reading_options
from ftt_dolfinx.survey.reading.files import read_layout
from ftt_dolfinx.synthetic.resolve import trial


def run(paths: tuple[Path, ...], size: float, at: str | None, out: Path | None, settings: Settings) -> None:
    comm, reading = MPI.COMM_WORLD, reading_options(settings)
    survey = on_root(comm, lambda: read_layout(paths, **reading))
    if out:
        on_root(comm, lambda: folders.claim(out, settings.overwrite))
    words = "resolve", *paths, "--size", size, *(["--at", at] if at else []), *(["--out", out] if out else [])
    with progress_display() as progress:
        result = trial(survey, size, at, settings, progress, command_line(settings, *words))
    answer = result.summary["trial"]
    if out:
        result.save(out, overwrite=True)
        on_root(comm, lambda: (out / "resolve.json").write_text(json.dumps(answer, indent=2) + "\n"))
    show_summary(result.summary, result.survey, settings.quiet)
    say(f"{answer['answer']} IoU {answer['iou']:.2f}, with pick errors of {answer['error']}.")
