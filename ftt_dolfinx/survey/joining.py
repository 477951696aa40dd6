"""One survey from those of several files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.survey import Survey

_MOST_NAMED = 3


def joined(parts: Sequence[Survey]) -> Survey:
    """The picks of all parts, in order. Results are given in the units of the first."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        if part.axes != first.axes:
            raise InputError(
                f"{first.name} places its sensors by {' '.join(first.axes)} and {part.name} by "
                f"{' '.join(part.axes)}, so they are not one survey. Give both the same coordinates."
            )
    notes = _notes(parts)
    stations = [np.full((len(part), 2), "") if part.stations is None else part.stations for part in parts]
    depths = [np.full((len(part), 2), np.nan) if part.depths is None else part.depths for part in parts]
    arrays: dict[str, Any] = {
        field: np.concatenate([getattr(part, field) for part in parts])
        for field in ("sources", "receivers", "times", "lines", "left_out")
    }
    return replace(
        first,
        **arrays,
        errors=_errors(parts, notes),
        name=_listed(parts),
        notes=tuple(notes),
        stations=np.vstack(stations) if any(part.stations is not None for part in parts) else None,
        files=np.repeat([part.name for part in parts], list(map(len, parts))),
        depths=np.vstack(depths) if any(part.depths is not None for part in parts) else None,
    )


def _listed(parts: Sequence[Survey]) -> str:
    names = [part.name for part in parts]
    return ", ".join(names) if len(names) <= _MOST_NAMED else f"{names[0]} and {len(names) - 1} more files"


def _notes(parts: Sequence[Survey]) -> list[str]:
    """Each note once, with its files unless it holds for all."""
    concerned: dict[str, list[Survey]] = {}
    for part in parts:
        for note in part.notes:
            concerned.setdefault(note, []).append(part)
    return [note if len(own) >= len(parts) else f"{_listed(own)}: {note}" for note, own in concerned.items()]


def _errors(parts: Sequence[Survey], notes: list[str]) -> Floats | None:
    stated = [part.errors[part.errors > 0] for part in parts if part.errors is not None]
    if not sum(map(len, stated)):
        return None
    typical = float(np.median(np.concatenate(stated)))
    if lacking := [part for part in parts if part.errors is None]:
        notes.append(
            f"The picks of {_listed(lacking)} have no errors, so they get the median of the others, "
            f"{typical:.3g} s. --error sets one for all."
        )
    return np.concatenate([np.full(len(p), typical) if p.errors is None else p.errors for p in parts])
