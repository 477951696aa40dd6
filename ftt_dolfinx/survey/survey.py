"""The picks of one survey, in SI units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.screening import NO_POSITION, Reasons, is_imposed, screen
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN, VERTICAL_SENSES, checked_choice
from ftt_dolfinx.survey.writing import FREQUENCY, sgt_lines, table_lines, write_lines

type Names = NDArray[np.str_]

# By the number of coordinates; the first is the default.
_POSSIBLE_AXES: dict[int, list[tuple[str, ...]]] = {2: [("x", "z"), ("x", "y")], 3: [("x", "y", "z")]}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Survey:
    """One row for each pick, in the order given, unusable picks included. The arrays are read-only.

    Attributes:
        sources, receivers: (n, 2 or 3) metres, in the user's coordinates; z is always elevation.
        times: (n,) seconds; NaN where absent.
        errors: (n,) standard errors in seconds, or None.
        axes: ("x", "z"), ("x", "y") for a plan view, or ("x", "y", "z").
        time_unit, length_unit, vertical: as the file had them. They only affect what `save` writes.
        name: what messages call this survey.
        lines: (n,) each pick's line in the file; without a file, its row counted from 1.
        left_out: (n,) "" for a usable pick, else the reason.
        notes: what the user should be told about how the file was read.
        stations: (n, 2) the user's names for each pick's source and receiver, or None.
        files: (n,) the name of each pick's file, if the survey was read from several; else None.
        depths: (n, 2) metres of each pick's source and receiver under the ground, if a table gave that.
        frequency: the first arrivals' dominant one in Hz, if it was measured on their records; else None.
    """

    sources: Floats
    receivers: Floats
    times: Floats
    errors: Floats | None
    axes: tuple[str, ...]
    time_unit: str
    length_unit: str
    vertical: str
    name: str
    lines: Ints
    left_out: Reasons
    notes: tuple[str, ...]
    stations: Names | None
    files: Names | None
    depths: Floats | None
    frequency: float | None

    def __init__(
        self,
        sources: ArrayLike,
        receivers: ArrayLike,
        times: ArrayLike | None = None,
        errors: ArrayLike | None = None,
        *,
        axes: tuple[str, ...] | None = None,
        time_unit: str = "s",
        length_unit: str = "m",
        vertical: str = "elevation",
        name: str = "survey",
        lines: ArrayLike | None = None,
        left_out: ArrayLike = "",
        notes: tuple[str, ...] = (),
        stations: ArrayLike | None = None,
        files: ArrayLike | None = None,
        depths: ArrayLike | None = None,
        frequency: float | None = None,
    ) -> None:
        """Check and screen the picks. One number for `errors` serves them all."""
        starts, ends = _array(sources, "sources"), _array(receivers, "receivers")
        if starts.ndim != 2 or starts.shape[1] not in _POSSIBLE_AXES or starts.shape != ends.shape:
            raise InputError(
                "sources and receivers need one row for each pick, both of shape (n, 2) or both (n, 3), "
                f"but have shapes {starts.shape} and {ends.shape}."
            )
        count, dimension = starts.shape
        possible_axes = _POSSIBLE_AXES[dimension]
        axes = possible_axes[0] if axes is None else tuple(axes)
        if axes not in possible_axes:
            raise InputError(f"axes must be {' or '.join(map(str, possible_axes))}, not {axes}.")
        seconds = _per_pick(np.nan if times is None else times, "times", count)
        spreads = None if errors is None else _per_pick(errors, "errors", count)
        names = None if stations is None else _array(stations, "stations", str)
        if names is not None and names.shape != (count, 2):
            raise InputError(f"stations needs two names for each of the {count} picks, not {names.shape}.")
        below = None if depths is None else _array(depths, "depths")
        if below is not None and below.shape != (count, 2):
            raise InputError(f"depths needs two values for each of the {count} picks, not {below.shape}.")
        fields = {
            "sources": starts,
            "receivers": ends,
            "times": seconds,
            "errors": spreads,
            "axes": axes,
            "time_unit": checked_choice(time_unit, SECONDS_IN, "time_unit"),
            "length_unit": checked_choice(length_unit, METRES_IN, "length_unit"),
            "vertical": checked_choice(vertical, VERTICAL_SENSES, "vertical"),
            "name": name,
            "lines": _per_pick(np.arange(1, count + 1) if lines is None else lines, "lines", count, int),
            "left_out": screen(
                starts, ends, seconds, spreads, _per_pick(left_out, "left_out", count, object)
            ),
            "notes": tuple(notes),
            "stations": names,
            "files": None if files is None else _per_pick(files, "files", count, str),
            "depths": below,
            "frequency": frequency,
        }
        for field, value in fields.items():
            object.__setattr__(self, field, _read_only(value) if isinstance(value, np.ndarray) else value)

    @cached_property
    def usable(self) -> Bools:
        """(n,) True for the picks that an inversion can use as rays, which no zero-offset pick is."""
        return _read_only(self.left_out == "")

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<Survey {self.name!r}: {len(self)} picks, {self.usable.sum()} usable, {' '.join(self.axes)}>"

    def select(self, rows: ArrayLike | slice) -> "Survey":
        """The picks at `rows` (a mask, indices or a slice). A duplicate parted from its twin is usable."""
        index: Any = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        try:
            kept = np.arange(len(self))[index] if np.size(index) else np.arange(0)
        except IndexError as error:
            raise InputError(f"Cannot select those rows from {len(self)} picks: {error}.") from None
        return replace(
            self,
            sources=self.sources[kept],
            receivers=self.receivers[kept],
            times=self.times[kept],
            errors=None if self.errors is None else self.errors[kept],
            lines=self.lines[kept],
            left_out=self.left_out[kept],
            stations=None if self.stations is None else self.stations[kept],
            files=None if self.files is None else self.files[kept],
            depths=None if self.depths is None else self.depths[kept],
        )

    def with_times(self, times: ArrayLike, errors: ArrayLike | None = None) -> "Survey":
        """The same layout with other times and errors (seconds), screened afresh."""
        changes: dict[str, Any] = {"times": times, "errors": errors, "left_out": ""}
        return replace(self, **changes)

    def save(self, path: str | PathLike[str]) -> None:
        """Write every pick as a CSV pick table or, if `path` ends in .sgt, the usable ones for pyGIMLi."""
        path = Path(path)
        write_lines(_sgt_lines(self) if path.suffix.lower() == ".sgt" else _table_lines(self), path)


def layout_rows(survey: Survey) -> Bools:
    """The picks that make up the layout: the usable ones, or all placed ones if there are no times."""
    if np.isnan(survey.times).all():
        return survey.left_out != NO_POSITION
    return survey.usable


def coordinate_columns(survey: Survey, points: Floats, prefix: str = "") -> dict[str, Floats]:
    """Points in the length unit and vertical sense of the survey's file, by names such as `depth_ft`."""
    columns = {}
    for axis, values in zip(survey.axes, points.T / METRES_IN[survey.length_unit], strict=True):
        name, sign = ("depth", -1) if axis == "z" and survey.vertical == "depth" else (axis, 1)
        columns[f"{prefix}{name}_{survey.length_unit}"] = sign * values
    return columns


def end_columns(survey: Survey) -> dict[str, Floats]:
    sources = coordinate_columns(survey, survey.sources, "source_")
    return sources | coordinate_columns(survey, survey.receivers, "receiver_")


def _table_lines(survey: Survey) -> Iterator[str]:
    seconds = SECONDS_IN[survey.time_unit]
    columns = {name.removesuffix("_m"): values for name, values in end_columns(survey).items()}
    columns[f"time_{survey.time_unit}"] = survey.times / seconds
    if survey.errors is not None:
        columns[f"error_{survey.time_unit}"] = survey.errors / seconds
    if (imposed := is_imposed(survey.left_out)).any():
        columns["valid"] = 1.0 - imposed
    stated = [f"# {FREQUENCY} {survey.frequency:.10g} Hz"] if survey.frequency else []
    return chain(stated, table_lines(columns))


def _sgt_lines(survey: Survey) -> Iterator[str]:
    # pyGIMLi disregards valid = 0 on loading, so it would invert unusable picks if they were written.
    picks = survey.select(layout_rows(survey))
    values = {"t": picks.times, "err": picks.errors} if picks.usable.any() else {}
    given = {name: each for name, each in values.items() if each is not None}
    return sgt_lines(picks.axes, picks.sources, picks.receivers, given)


def _array(values: ArrayLike, what: str, dtype: DTypeLike = float) -> NDArray[Any]:
    """A private copy, in which NaN is the only way for a number to be absent."""
    try:
        array = np.array(values, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers: {error}") from None
    if dtype is float:
        array[np.isinf(array) | np.ma.getmask(values)] = np.nan
    return array


def _per_pick(values: ArrayLike, what: str, count: int, dtype: DTypeLike = float) -> NDArray[Any]:
    array = _array(values, what, dtype)
    if array.shape not in ((), (count,)):
        raise InputError(
            f"{what} needs one value for each of the {count} picks, but has shape {array.shape}."
        )
    return np.full(count, array, dtype=array.dtype)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
