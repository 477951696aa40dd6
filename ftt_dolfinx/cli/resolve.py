"""`ftt resolve`."""

from contextlib import nullcontext
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.cli.display import progress_display, say, show_summary
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import claiming
from ftt_dolfinx.results.files.outputs import file_names
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.result import record_of, store_record
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings, command_line, input_paths, reading_options
from ftt_dolfinx.survey.reading.files import read_layout
from ftt_dolfinx.synthetic.resolve import trial


def run(paths: tuple[Path, ...], size: float, at: str | None, out: Path | None, settings: Settings) -> None:
    comm, reading = MPI.COMM_WORLD, reading_options(settings)
    survey = on_root(comm, lambda: read_layout(paths, **reading))
    words = "resolve", *paths, "--size", size, *(["--at", at] if at else []), *(["--out", out] if out else [])
    with claiming.holding(out, comm) if out else nullcontext():
        if out:
            layout = Layout.planned(survey, settings)
            inputs = [*paths, *input_paths(reading)]
            dimension = layout.site.frame.dimension
            names = file_names(Plan({}, dimension, layout.has_depths, comm.size, is_trial=True))
            on_root(comm, lambda: claiming.require_free(out, names, inputs, settings.overwrite))
        with progress_display() as progress:
            result = trial(survey, size, at, settings, progress, command_line(settings, *words))
        if out:
            store_record(record_of(result), out, comm)
    answer = record_of(result).summary["trial"]
    show_summary(result.summary, result.survey, settings.quiet)
    say(f"{answer['answer']} IoU {answer['iou']:.2f}, with pick errors of {answer['error']}.")
