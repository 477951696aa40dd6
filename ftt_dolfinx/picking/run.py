"""`pick`: from shot records to a survey, and to the files in its folder."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from os import PathLike
from pathlib import Path

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.locks import writing_to
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.picking.corrections import Corrections, corrected, read_corrections, rows_by_trace
from ftt_dolfinx.picking.gathers import Gather, gathers_of
from ftt_dolfinx.picking.page import page_of
from ftt_dolfinx.picking.passes import Arrivals
from ftt_dolfinx.picking.picks import doubts, require_time_zero, survey_of
from ftt_dolfinx.picking.placing import Spread
from ftt_dolfinx.results.files.manifest import digests_of
from ftt_dolfinx.results.files.tables import table_text
from ftt_dolfinx.storage import refuse_replacing_inputs, refuse_users_files, replacing
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.orientation import noted
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.units import SECONDS_IN

PICKS, PAGE, CORRECTIONS = "picks.csv", "picks.html", "corrections.csv"
_MANIFEST = ".ftt-picks.json"
_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*([mu]?s)?\s*")
_LONGEST_PRETRIGGER = 2.0  # seconds, if it has no unit

type File = str | PathLike[str]


def pick(
    records: File | Iterable[File],
    *more: File,
    out: File | None = None,
    corrections: File | None = None,
    pretrigger: float | str | None = None,
    stations: File | None = None,
    receiver_stations: File | None = None,
    topography: File | None = None,
    length_unit: str | None = None,
    vertical: str | None = None,
    overwrite: bool = False,
    comm: MPI.Comm | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Survey:
    """Pick the first arrivals in SEG-2, SEG-Y or SU records. Collective; rank 0 does the work.

    Args:
        records: a list of files, or one argument each.
        out: a folder for picks.csv and picks.html. Any corrections that it holds are applied again.
        corrections: the file that picks.html saves.
        pretrigger: how long before the shot the records begin, in seconds or as "200ms". It overrules the
        headers. stations, receiver_stations, topography, length_unit, vertical: as for `read_survey`.
        overwrite: whether to replace earlier picks in `out`. Corrections imply that.
        progress: called with the present step and the share of the run that is done.

    Raises:
        InputError: for a file that is no whole record, or whose headers lack what no option gives.
    """
    paths = list(map(Path, (*([records] if isinstance(records, str | PathLike) else records), *more)))
    if not paths:
        raise InputError("give the files of one or more shot records")
    options = Options(None, length_unit, vertical, None, stations, receiver_stations, None, topography)
    tables = [Path(each) for each in (stations, receiver_stations, topography) if each]
    folder = None if out is None else Path(out)

    def work() -> tuple[Survey, list[str]]:
        spread = Spread.read(paths, options, _seconds(pretrigger))
        given = read_corrections(Path(corrections), rows_by_trace(spread)) if corrections else {}
        with writing_to(folder) if folder else nullcontext(), threadpool_limits(1, "blas"):
            if folder:
                _require_free(folder, [*paths, *tables], overwrite or bool(corrections))
            return _picked(spread, given, folder, progress or (lambda step, done: None))

    survey, cautions = on_root(comm or MPI.COMM_WORLD, work)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return survey


def _picked(
    spread: Spread, given: Corrections, folder: Path | None, report: Callable[[str, float], None]
) -> tuple[Survey, list[str]]:
    """The picks and the warnings on them, which are also written to any `folder`."""
    kept = read_corrections(folder / CORRECTIONS) if folder and (folder / CORRECTIONS).exists() else {}
    corrections = kept | given
    gathers: list[Gather] = []
    for gather in gathers_of(spread):
        report("reading the records", round(0.3 * len(gathers) / len(spread.shots), 1))
        gathers.append(gather)
    found = Arrivals.of(spread, gathers, report, partial(require_time_zero, spread))
    arrivals = corrected(found, spread, corrections)
    cautions = list(doubts(spread, arrivals))
    if unused := len(corrections.keys() - rows_by_trace(spread)):
        cautions.append(
            f"{unused} of the kept corrections are of records that were not "
            f"given. They stay in {CORRECTIONS}."
        )
    counts = f"{np.isfinite(arrivals.times).sum()} of {len(spread.survey)} traces were picked"
    survey = noted(
        survey_of(spread, arrivals),
        f"{counts}, and {len(corrections) - unused} were corrected." if corrections else f"{counts}.",
    )
    if folder:
        report("writing the page", 0.95)
        if given:
            _keep(corrections, folder / CORRECTIONS)
        _write(folder, survey, page_of(spread, gathers, found, corrections, cautions))
    return survey, cautions


def _seconds(pretrigger: float | str | None) -> float | None:
    if pretrigger is None:
        return None
    parts = _TIME.fullmatch(str(pretrigger))
    if not parts or (not parts[2] and abs(float(parts[1])) > _LONGEST_PRETRIGGER):
        raise InputError(
            f"--pretrigger cannot be {pretrigger!r}. Give a time with its unit, as in 200ms or 0.2s"
        )
    return float(parts[1]) * SECONDS_IN[parts[2] or "s"]


def _require_free(folder: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse to replace an input, a file that is not as we wrote it, or earlier picks unasked."""
    present = [name for name in (PICKS, PAGE) if (folder / name).exists()]
    refuse_replacing_inputs(inputs, [folder / name for name in (PICKS, PAGE, CORRECTIONS)])
    written = []
    with suppress(OSError, ValueError):
        written = json.loads((folder / _MANIFEST).read_bytes())
    changed = [folder / name for name, digest in digests_of(folder, present).items() if digest not in written]
    refuse_users_files(changed, "Move that, or give another --out")
    if present and not overwrite:
        raise InputError(
            f"{folder} already holds picks. Give another --out, or replace them with --overwrite"
        )


def _keep(corrections: Corrections, path: Path) -> None:
    names, channels = zip(*corrections, strict=True)
    times = (1e3 * np.array(list(corrections.values()))).round(5)
    with replacing(path) as file:
        lines = table_text(
            {"record": np.array(names, object), "channel": np.array(channels), "time_ms": times}
        )
        file.write("".join(lines).encode(errors="replace"))


def _write(folder: Path, survey: Survey, page: str) -> None:
    survey.save(folder / PICKS)
    with replacing(folder / PAGE) as file:
        file.write(page.encode(errors="replace"))
    with replacing(folder / _MANIFEST) as file:
        file.write(json.dumps(list(digests_of(folder, (PICKS, PAGE)).values())).encode())
