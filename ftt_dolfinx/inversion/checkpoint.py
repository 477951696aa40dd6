"""Save a run's state, so that it can go on after any interruption and on any number of ranks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import Contours, Geometry, PhaseFields
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.inversion.fingerprint import AFRESH, require_same
from ftt_dolfinx.inversion.rivals import Rivals
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.storage import read_archive, write_archive
from ftt_dolfinx.survey.slips import Slip

_OF_PROBLEM = ("lateness", "ground")  # in the fingerprint, where the picks or the mesh depend on them
_OF_MATERIAL = ("mean", "held", "compact", "smoothness", "label", "given")
_OF_NOISE = ("growth", "correlations")  # the rest follows from the residuals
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
    """The file that holds a run's state. Calls are collective, and rank 0 alone touches the file."""

    path: Path
    comm: MPI.Comm
    fingerprint: dict[str, Any]

    def save(self, searcher: Searcher, state: State, journal: Journal, more: dict[str, Any]) -> None:
        """Write the state and the journal, with `more` values beside them."""
        ground = state.ground
        values = {name: getattr(state, name) for name in _OF_STATE}
        values |= {f"noise_{name}": getattr(state.noise, name) for name in _OF_NOISE}
        values |= {name: [getattr(each, name) for each in state.materials] for name in _OF_MATERIAL}
        values |= stored_geometry(state.geometry) | more
        if journal.evidence:
            evidence = asdict(journal.evidence)
            values |= {f"weighted_{name}": value for name, value in (evidence.pop("weighted") or {}).items()}
            values |= {f"evidence_{name}": value for name, value in evidence.items()}
        values |= {
            "fingerprint": self.fingerprint,
            "level": searcher.index_of(state.level),
            "centres": np.array([each.centres for each in state.materials]),
            "horizons": ground.horizons,
            "modes": len(state.materials[-1].variation.values),
            "blur": ground.blur,
            "values": ground.values,
            "stds": ground.stds,
            "anisotropy": ground.anisotropy.as_dict(),
            "evaluations": searcher.evaluations,
            "resolutions": searcher.resolutions,
            "next_stage": journal.stage,
            "history": journal.history,
            "members": np.array(journal.members, np.float32),
        }
        on_root(self.comm, lambda: write_archive(self.path, values))

    def load(self) -> dict[str, Any] | None:
        """The saved values, if there are any. Raises `InputError` if they are of other picks or settings.

        A model that was fitted with a wrong time zero, or with the ground through buried shots, is no start.
        """
        values = on_root(self.comm, lambda: read_archive(self.path, AFRESH) if self.path.exists() else None)
        if values is not None:
            require_same(values.get("fingerprint", {}), self.fingerprint, self.path)
            if any(self.fingerprint.get(name) and name not in values["fingerprint"] for name in _OF_PROBLEM):
                return None
        return values


def state_in(values: dict[str, Any], searcher: Searcher) -> State:
    """The state in a checkpoint of format version 3 or later. Its noise has yet to be estimated."""
    blank = searcher.uniform_ground()
    materials = (
        replace(
            blank.materials[0],
            centres=centres,
            **{name: values[name][index] for name in _OF_MATERIAL if name in values},
        )
        for index, centres in enumerate(values["centres"])
    )
    anisotropy = Anisotropy.from_dict(values["anisotropy"])
    ground = replace(blank, materials=tuple(materials), anisotropy=anisotropy, blur=values.get("blur", 0.0))
    ground = ground.with_layers(values.get("horizons", ())).with_modes(values["modes"])
    noise = Noise(**{name: values[key] for name in _OF_NOISE if (key := f"noise_{name}") in values})
    # The sensors' shifts come last, and a checkpoint may have none.
    stored = ((values[name], getattr(ground, name)) for name in ("values", "stds"))
    ground = ground.with_values(*(np.pad(each, (0, len(whole) - len(each))) for each, whole in stored))
    geometry = geometry_in(values, searcher.level(values["level"]), ground.horizons)
    return State(geometry, ground, noise, **{name: values[name] for name in _OF_STATE})


def journal_in(values: dict[str, Any]) -> Journal:
    """The journal in a checkpoint of format version 3 or later."""
    weighed = {
        each.name: values[key] for each in fields(Evidence) if (key := f"evidence_{each.name}") in values
    }
    if weighed:
        # Format 3 may not count the horizons, and gave all the weight to the winner.
        rivals = [{"horizons": 0, "weight": float(not n)} | each for n, each in enumerate(weighed["rivals"])]
        if "weighted_weights" in values:
            weighed["weighted"] = Rivals(*(values[f"weighted_{each.name}"] for each in fields(Rivals)))
        weighed |= {"rivals": rivals, "slips": slips_in(values.get("evidence_slips", ()))}
    history = list(map(tuple, values["history"]))
    return Journal(
        next_stage(values), history, list(values["members"]), Evidence(**weighed) if weighed else None
    )


def stored_geometry(geometry: Geometry, prefix: str = "") -> dict[str, Floats]:
    """A geometry's whole arrays by their names in a checkpoint. Collective."""
    if isinstance(geometry, PhaseFields):
        return {f"{prefix}phases": geometry.level.space.gather(geometry.phases.T)}
    return {f"{prefix}fields": geometry.fields}


def geometry_in(values: dict[str, Any], level: Level, horizons: Sequence[int], prefix: str = "") -> Geometry:
    """The geometry that `stored_geometry` put among a checkpoint's values."""
    if (phases := values.get(f"{prefix}phases")) is not None:
        return PhaseFields(level, level.space.scatter(phases).T, horizons=tuple(horizons))
    return Contours(level, values[f"{prefix}fields"], tuple(horizons))


def slips_in(stored: Sequence[dict[str, Any]]) -> tuple[Slip, ...]:
    """The slips that a checkpoint holds as dictionaries."""
    return tuple(Slip.of(*each.values()) for each in stored)


def next_stage(values: dict[str, Any]) -> int:
    """The number of the stage with which a checkpoint goes on.

    One that stores `stage`, and no `next_stage`, had two stages of sharpening on each level.
    """
    if "next_stage" in values:
        return values["next_stage"]
    level, step = divmod(values["stage"] + 2, 3)
    return max(2 * level + min(step, 1) - 1, 0)
