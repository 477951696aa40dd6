"""`ftt forward`."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.cli.display import say, warn
from ftt_dolfinx.cli.options import given
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files.folder import ARCHIVE
from ftt_dolfinx.settings import Settings, input_paths
from ftt_dolfinx.storage import refuse_existing, refuse_replacing_inputs, refuse_users_files
from ftt_dolfinx.survey.reading.files import read_layout
from ftt_dolfinx.synthetic.forward import gravity_over, times_through
from ftt_dolfinx.synthetic.gravity import has_our_header, write_readings
from ftt_dolfinx.synthetic.simulate import with_noise


def run(
    model: str,
    survey: tuple[Path, ...],
    out: Path,
    velocities: tuple[float, float] | None,
    noise: str | None,
    seed: int | None,
    overwrite: bool,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    comm = MPI.COMM_WORLD
    try:
        settings = Settings(
            velocities=velocities, error=noise, vertical=reading.get("vertical"), **given(options)
        )
    except InputError as error:
        raise InputError(str(error).replace("--error", "--noise")) from None
    beside = out.with_name(f"{out.stem}_gravity.csv")
    inputs = [*survey, *input_paths(reading | settings.model_dump(include={"gravity"}))]
    if not velocities:  # with them, the model is a shape
        inputs += [Path(model), Path(model) / ARCHIVE]
    on_root(comm, partial(_require_free, out, beside if settings.gravity else None, inputs, overwrite))
    layout = on_root(comm, lambda: read_layout(survey, **reading))
    times = times_through(model, layout, settings, comm)
    gravity = gravity_over(model, layout, settings, comm) if settings.gravity else None
    on_root(comm, lambda: with_noise(layout, times, noise, seed or 0).save(out))
    if gravity:
        on_root(comm, lambda: write_readings(beside, layout, *gravity))
        say(f"Wrote {len(gravity[1])} gravity readings to {beside}.")
        if noise:
            say("note: --noise is of the times alone, so the gravity readings have none.")
    if missing := sum(map(math.isnan, times)):
        warn(f"{missing} rows have no time, as a sensor has no place in the model.")
    for note in layout.notes:
        say(f"note: {note}")
    say(f"Wrote {len(times)} rows to {out}.")


def _require_free(out: Path, readings: Path | None, inputs: list[Path], overwrite: bool) -> None:
    outputs = [out, readings] if readings else [out]
    refuse_replacing_inputs(inputs, outputs)
    # The user named `out`, but may not know of the file beside it.
    if readings and readings.exists() and not has_our_header(readings):
        refuse_users_files([readings], "Move that, or give another --out")
    for path in outputs:
        refuse_existing(path, overwrite)
