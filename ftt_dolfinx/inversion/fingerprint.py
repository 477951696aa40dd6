"""What must be the same for a run to go on from a checkpoint, and the refusal if it is not."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.picks import LocalPicks, rounded
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.tables import Tables
from ftt_dolfinx.settings import PATH_FIELDS, READING_FIELDS, Settings, flag
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.positions import Positions

AFRESH = "Start afresh with --overwrite in place of --resume"
_BLOCK = 2**18  # numbers that are hashed at once, so that a large mesh is never copied
# These do not change the model, or do so only through the picks.
_LEFT_OUT = {
    "resume",
    "overwrite",
    "quiet",
    "rays",
    "series",
    "names",
    "colour_limits",
    *READING_FIELDS,
    *PATH_FIELDS,
}


def fingerprint_of(
    settings: Settings,
    surveys: Sequence[Survey],
    picks: Sequence[LocalPicks],
    site: Site,
    domain: Domain,
    tables: Tables,
    mesh: Simplices | None,
    positions: Positions | None,
    earlier: Model | None,
) -> dict[str, Any]:
    """The options, and a digest of each input. `picks` are those of each of the `surveys`."""
    noted = LocalPicks.of_each(surveys, site.frame, settings, with_delays=False)
    of_picks = (_whole(noted, name) for name in ("sources", "receivers", "times", "errors"))
    readings = _whole(picks, "readings")
    lateness = _whole(picks, "lateness")
    known_depths = np.array([[*mark.plan, mark.depth, mark.error] for mark in tables.marks])
    gravity = tables.gravity
    return settings.model_dump(mode="json", exclude=_LEFT_OUT) | {
        "picks": _digest(*of_picks, rounded([noted[0].velocity_unit]), np.array(list(map(len, picks[1:])))),
        "readings": _digest(readings[np.isfinite(readings)]) if np.isfinite(readings).any() else None,
        "lateness": _digest(lateness) if lateness.any() else None,
        "ground": _digest(site.cover.stations) if site.cover.deepest and domain.ground else None,
        "mesh": mesh and _digest(mesh.points, mesh.cells),
        "pin": _digest(_as_first_stored(tables.segments)),
        "boreholes": tables.holes and _digest(known_depths),
        "positions": positions and _digest(positions.rows),
        "gravity": gravity and _digest(gravity.stations, gravity.values, gravity.errors),
        "start": earlier and _digest(earlier.phases),
    }


def require_same(stored: dict[str, Any], present: dict[str, Any], path: Path) -> None:
    """Raise `InputError` if a checkpoint's fingerprint differs from the present one.

    Only the stored names are compared, so options added by a later release do not bar a resume.
    """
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
            f"Restore them. Or: {AFRESH}"
        )


def _whole(picks: Sequence[LocalPicks], name: str) -> Floats:
    return np.concatenate([getattr(each, name) for each in picks])


def _as_first_stored(segments: Floats) -> Floats:
    """The pins' segments with -1 as the host's label, as stored fingerprints have them."""
    return np.column_stack([segments[:, :-1], np.where(segments[:, -1] == 0, -1.0, segments[:, -1])])


def _digest(*arrays: Floats | Ints) -> str:
    digest = hashlib.sha256()
    for each in map(np.ravel, arrays):
        for start in range(0, len(each), _BLOCK):
            digest.update(each[start : start + _BLOCK].astype(float))
    return digest.hexdigest()
