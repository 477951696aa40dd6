"""`ftt forward`."""

import math
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.cli.display import say, warn
from ftt_dolfinx.cli.options import given
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.storage import refuse_existing
from ftt_dolfinx.survey.reading.files import read_layout
from ftt_dolfinx.synthetic.forward import times_through
from ftt_dolfinx.synthetic.simulate import with_noise


def run(
    model: str,
    survey: tuple[Path, ...],
    out: Path,
    velocities: tuple[float, float] | None,
    noise: str | None,
    seed: int,
    overwrite: bool,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    comm = MPI.COMM_WORLD
    try:
        settings = Settings(velocities=velocities, error=noise, **given(options))
    except InputError as error:
        raise InputError(str(error).replace("--error", "--noise")) from None
    on_root(comm, lambda: refuse_existing(out, overwrite))
    layout = on_root(comm, lambda: read_layout(survey, **reading))
    times = times_through(model, layout, settings, comm)
    on_root(comm, lambda: with_noise(layout, times, noise, seed).save(out))
    if missing := sum(map(math.isnan, times)):
        warn(f"{missing} rows have no time, as a sensor has no place in the model.")
    for note in layout.notes:
        say(f"note: {note}")
    say(f"Wrote {len(times)} rows to {out}.")
