"""Save a run's state, so that it can go on after any interruption and on any number of ranks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.changes import Change
from ftt_dolfinx.fitting.geometry import Contours, Geometry, PhaseFields
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.changes import ground_of_change
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.smooth import uniform_ground
from ftt_dolfinx.settings import PATH_FIELDS, flag
from ftt_dolfinx.storage import read_archive, write_archive
from ftt_dolfinx.survey.slips import Slip

_AFRESH = "Start afresh with --overwrite in place of --resume"
_OF_PROBLEM = ("lateness", "ground")  # in the fingerprint, where the picks or the mesh depend on them
_OF_MATERIAL = ("mean", "held", "compact", "smoothness", "label")
_OF_NOISE = ("growth", "correlations", "repeat", "visit_logs")  # the rest follows from the residuals
_OF_CHANGE = ("visit", "within", "like", "is_outside")
_OF_STATE = ("correction", "fitted", "complexity", "converged")


@dataclass(eq=False)
class Journal:
    """How far a run has come. `history` has a row for each improvement: evaluation, stage, chi^2."""

    stage: int = 0  # the next to run
    history: list[tuple[int, int, float]] = field(default_factory=list)
    members: list[Floats] = field(default_factory=list)  # see `ensemble.run_member`
    evidence: Evidence | None = None


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Calls are collective; rank 0 alone touches the file."""

    path: Path
    comm: MPI.Comm
    fingerprint: dict[str, Any]

    def save(
        self, fitter: Fitter, state: State, journal: Journal, later_slips: Sequence[Sequence[Slip]] = ()
    ) -> None:
        ground = state.ground
        values = {name: getattr(state, name) for name in _OF_STATE}
        values |= {f"noise_{name}": getattr(state.noise, name) for name in _OF_NOISE}
        values |= {name: [getattr(each, name) for each in state.materials] for name in _OF_MATERIAL}
        for number, model in enumerate(state.models):
            if isinstance(geometry := model.geometry, PhaseFields):
                values[_numbered("phases", number)] = state.level.space.gather(geometry.phases.T)
            else:
                values[_numbered("fields", number)] = geometry.fields
        if journal.evidence:
            values |= {f"evidence_{name}": value for name, value in asdict(journal.evidence).items()}
        values |= {
            "fingerprint": self.fingerprint,
            "level": fitter.index_of(state.level),
            "centres": np.array([each.centres for each in state.materials]),
            "horizons": ground.horizons,
            "modes": len(state.materials[-1].variation.values),
            "values": ground.values,
            "stds": ground.stds,
            "anisotropy": ground.anisotropy.as_dict(),
            "evaluations": fitter.evaluations,
            "resolutions": fitter.resolutions,
            "next_stage": journal.stage,
            "history": journal.history,
            "visits": state.visits,
            "changes": list(map(_as_stored, state.changes)),
            "later_slips": [list(map(asdict, each)) for each in later_slips],
            "members": np.array(journal.members, np.float32),
        }
        on_root(self.comm, lambda: write_archive(self.path, values))

    def load(self) -> dict[str, Any] | None:
        """What was saved, if anything; refused if it is of other picks or settings.

        A model that was fitted with a wrong time zero, or with the ground through buried shots, is no start.
        """
        values = on_root(self.comm, lambda: read_archive(self.path, _AFRESH) if self.path.exists() else None)
        if values is not None:
            require_same(values.get("fingerprint", {}), self.fingerprint, self.path)
            if any(self.fingerprint.get(name) and name not in values["fingerprint"] for name in _OF_PROBLEM):
                return None
        return values


def restore(values: dict[str, Any], fitter: Fitter, constraints: Constraints) -> tuple[State, Journal]:
    """From a checkpoint of the present format version."""
    blank, level = uniform_ground(fitter, constraints), fitter.level(values["level"])
    materials = (
        replace(blank.materials[0], centres=centres, **{name: values[name][index] for name in _OF_MATERIAL})
        for index, centres in enumerate(values["centres"])
    )
    anisotropy = Anisotropy.from_dict(values["anisotropy"])
    ground = replace(blank, materials=tuple(materials), anisotropy=anisotropy)
    ground = ground.with_layers(values.get("horizons", ())).with_modes(values["modes"])
    noise = Noise(**{name: values[key] for name in _OF_NOISE if (key := f"noise_{name}") in values})
    weighed = {key.removeprefix("evidence_"): values[key] for key in values if key.startswith("evidence_")}
    if weighed:
        rivals = [{"horizons": 0} | each for each in weighed["rivals"]]  # format 3 may not count them
        weighed |= {"rivals": rivals, "slips": slips_in(values)}
    # The sensors' shifts come last, and a checkpoint may have none.
    stored = ((values[name], getattr(ground, name)) for name in ("values", "stds"))
    ground = ground.with_values(*(np.pad(each, (0, len(whole) - len(each))) for each, whole in stored))
    changes = []
    for number, each in enumerate(values.get("changes", ()), 1):
        own = ground_of_change(ground, each["within"], each["like"], each["contrast"])
        model = State(
            _geometry(values, number, level, each["horizons"]), own.with_smoothness(each["smoothness"])
        )
        changes.append(Change(model=model, **{name: each[name] for name in _OF_CHANGE}))
    state = State(
        _geometry(values, 0, level, ground.horizons),
        ground,
        noise,
        visits=tuple(values.get("visits", [0])),
        changes=tuple(changes),
        **{name: values[name] for name in _OF_STATE},
    )
    state = fitter.objective.misfit.with_noise(state)
    fitter.earlier_evaluations = values["evaluations"]
    history, members = list(map(tuple, values["history"])), list(values["members"])
    return state, Journal(next_stage(values), history, members, Evidence(**weighed) if weighed else None)


def _numbered(name: str, model: int) -> str:
    return f"change{model}_{name}" if model else name


def _as_stored(change: Change) -> dict[str, Any]:
    materials = change.model.materials
    return {name: getattr(change, name) for name in _OF_CHANGE} | {
        "contrast": materials[0].mean,
        "smoothness": [each.smoothness for each in materials],
        "horizons": change.model.geometry.horizons,
    }


def _geometry(values: dict[str, Any], model: int, level: Level, horizons: Sequence[int]) -> Geometry:
    if (phases := values.get(_numbered("phases", model))) is not None:
        return PhaseFields(level, level.space.scatter(phases).T, horizons=tuple(horizons))
    return Contours(level, values[_numbered("fields", model)], tuple(horizons))


def slips_in(values: dict[str, Any]) -> tuple[Slip, ...]:
    return _slips(values.get("evidence_slips", ()))


def later_slips_in(values: dict[str, Any]) -> list[tuple[Slip, ...]]:
    return list(map(_slips, values.get("later_slips", ())))


def _slips(stored: Sequence[dict[str, Any]]) -> tuple[Slip, ...]:
    return tuple(Slip.of(*each.values()) for each in stored)


def next_stage(values: dict[str, Any]) -> int:
    """A checkpoint with `stage` in place of `next_stage` had two stages of sharpening on each level."""
    if "next_stage" in values:
        return values["next_stage"]
    level, step = divmod(values["stage"] + 2, 3)
    return max(2 * level + min(step, 1) - 1, 0)


def require_same(stored: dict[str, Any], present: dict[str, Any], path: Path) -> None:
    """Only the stored names are compared, so options added by a later release do not bar a resume."""
    changes = []
    for name in (name for name in stored if stored[name] != present.get(name)):
        if name in ("picks", "readings", "lateness"):
            changes.append("the picks")
        elif name == "ground":
            changes.append("the ground")
        elif name in PATH_FIELDS:
            changes.append(f"the content of {flag(name)}")
        else:
            changes.append(f"{flag(name)} ({stored[name]} then, {present.get(name)} now)")
    if changes or not stored:
        raise InputError(
            f"cannot resume {path}, as these have changed: {'; '.join(dict.fromkeys(changes))}. "
            f"Restore them. Or: {_AFRESH}"
        )
