"""`ftt plot`."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.cli.display import say
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import claiming, placing
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT, LINES, SUMMARY
from ftt_dolfinx.results.files.outputs import outputs_of
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.pictures import figures
from ftt_dolfinx.results.result import load_record
from ftt_dolfinx.sites.files import SITE_FILES, write_site
from ftt_dolfinx.sites.record import SiteRecord, is_site

_OTHERWISE = "draw in a copy of the folder"
_PRESENTING = ("report.html", "section.dxf", SUMMARY, ARCHIVE)


def run(folder: Path, rays: bool, show: bool, options: dict[str, Any]) -> None:
    """Draw a result or a site again. The `options` say how it is presented, and are kept with it."""
    on_root(
        MPI.COMM_WORLD,
        partial(_show, folder, rays, options) if show else partial(_draw, folder, rays, options),
    )


def _show(folder: Path, rays: bool, options: dict[str, Any]) -> None:
    figures.show(load_record(folder, MPI.COMM_SELF).with_settings(options), rays)


def _draw(folder: Path, rays: bool, options: dict[str, Any]) -> None:
    draw = (
        _draw_site if is_site(folder) else _draw_result
    )  # refuses a mistyped folder, which holding would make
    with claiming.holding(folder, MPI.COMM_SELF, _OTHERWISE):
        draw(folder, rays, options)


def _draw_result(folder: Path, rays: bool, options: dict[str, Any]) -> None:
    record = load_record(folder, MPI.COMM_SELF).with_settings(options)
    outputs = [
        each
        for each in outputs_of(Plan.of(record))
        if each.name.endswith(".png") or (options and each.name in _PRESENTING)
    ]
    names = [each.name for each in outputs]

    def write(staging: Path) -> None:
        drawn = [each for each in outputs if each.name not in (SUMMARY, ARCHIVE)]
        write_result(record.with_rays() if rays else record, staging, drawn)
        write_result(record, staging, [each for each in outputs if each not in drawn])

    _replace(folder, names, write)


def _draw_site(folder: Path, rays: bool, options: dict[str, Any]) -> None:
    for name in SiteRecord.read(folder).lines:
        _draw(folder / LINES / name, rays, options)
    site = SiteRecord.read(folder).with_settings(options)
    names = [name for name in SITE_FILES if name != CHECKPOINT and (folder / name).exists()]
    _replace(folder, names, partial(write_site, site, folder))


def _replace(folder: Path, names: Sequence[str], write: Callable[[Path], None]) -> None:
    claiming.require_replaceable(folder, names)
    placing.place_files(folder, write, keep_others=True)
    for name in names:
        if name not in (SUMMARY, ARCHIVE):
            say(f"Drew {folder / name}.")
