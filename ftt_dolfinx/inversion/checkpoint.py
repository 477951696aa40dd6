"""Save a run's state, so that it can go on after any interruption and on any number of ranks."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.relaxing import described
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.parameters import Ground
from ftt_dolfinx.inversion.weighing import Weighing
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.smooth import uniform_ground
from ftt_dolfinx.settings import PATH_FIELDS, flag
from ftt_dolfinx.storage import read_archive, write_archive

_AFRESH = "Start afresh with --overwrite in place of --resume"
_OF_MATERIALS = ("means", "held", "trends", "trend_spreads", "centres", "drift", "drift_spreads")
_OF_DELAYS = ("values", "spreads")
_OF_STATE = ("level", "times", "correction", "noise", "fitted", "complexity", "converged")


@dataclass(eq=False)
class Journal:
    """How far a run has come. `history` has a row for each improvement: evaluation, stage, chi^2."""

    stage: int = 0  # the next to run
    history: list[tuple[int, int, float]] = field(default_factory=list)
    members: list[Floats] = field(default_factory=list)  # see `ensemble.run_member`
    weighing: Weighing | None = None


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Calls are collective; rank 0 alone touches the file."""

    path: Path
    comm: MPI.Comm
    fingerprint: dict[str, Any]

    def save(self, fitter: Fitter, state: State, journal: Journal) -> None:
        values = {name: getattr(state, name) for name in (*_OF_STATE, "smoothness", "labels")}
        values |= {name: getattr(state.materials, name) for name in _OF_MATERIALS}
        values |= {f"delay_{name}": getattr(state.ground.delays, name) for name in _OF_DELAYS}
        if state.phases is None:
            values["distances"] = fitter.distances(state)
        else:
            values["phases"] = fitter.level(state.level).space.gather(state.phases.T)
        if journal.weighing:
            values |= {f"weighing_{name}": value for name, value in asdict(journal.weighing).items()}
        values |= {
            "fingerprint": self.fingerprint,
            "anisotropy": state.ground.anisotropy.as_dict(),
            "sharing": fitter.sharing,
            "evaluations": fitter.evaluations,
            "resolutions": fitter.resolutions,
            "stage": journal.stage,
            "history": journal.history,
            "members": np.array(journal.members, np.float32),
        }
        on_root(self.comm, lambda: write_archive(self.path, values))

    def load(self) -> dict[str, Any] | None:
        """What was saved, if anything; refused if it is of other picks or settings."""
        values = on_root(self.comm, lambda: read_archive(self.path, _AFRESH) if self.path.exists() else None)
        if values is not None:
            require_same(values.get("fingerprint", {}), self.fingerprint, self.path)
        return values


def restore(values: dict[str, Any], fitter: Fitter, brief: Brief) -> tuple[State, Journal]:
    """From a checkpoint of the present format version."""
    blank = uniform_ground(fitter, brief)
    ground = Ground(
        replace(blank.materials, **{name: values[name] for name in _OF_MATERIALS}),
        replace(blank.delays, **{name: values[f"delay_{name}"] for name in _OF_DELAYS}),
        Anisotropy.from_dict(values["anisotropy"]),
    )
    state = State(ground=ground, boundaries=(), **{name: values[name] for name in _OF_STATE})
    state = replace(state, smoothness=tuple(values["smoothness"]), labels=tuple(values["labels"]))
    if "phases" in values:
        state = described(
            fitter, replace(state, phases=fitter.level(state.level).space.scatter(values["phases"]).T)
        )
    else:
        state = fitter.marched(fitter.shaped(state, values["distances"]))
    fitter.evaluations, fitter.sharing = values["evaluations"], values["sharing"]
    weighed = {
        name.removeprefix("weighing_"): value
        for name, value in values.items()
        if name.startswith("weighing_")
    }
    history, members = list(map(tuple, values["history"])), list(values["members"])
    return state, Journal(values["stage"], history, members, Weighing(**weighed) if weighed else None)


def require_same(stored: dict[str, Any], present: dict[str, Any], path: Path) -> None:
    """Only the stored names are compared, so options added by a later release do not bar a resume."""
    changes = []
    for name in (name for name in stored if stored[name] != present.get(name)):
        if name == "picks":
            changes.append("the picks")
        elif name in PATH_FIELDS:
            changes.append(f"the content of {flag(name)}")
        else:
            changes.append(f"{flag(name)} ({stored[name]} then, {present.get(name)} now)")
    if changes or not stored:
        raise InputError(
            f"cannot resume {path}, as these have changed: {'; '.join(changes)}. Restore them. Or: {_AFRESH}"
        )
