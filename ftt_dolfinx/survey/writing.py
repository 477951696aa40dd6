"""Surveys as text: the pick table, and pyGIMLi's unified data format."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.storage import replacing
from ftt_dolfinx.survey.geometry import index_sensors

FREQUENCY = "dominant frequency"  # begins the comment that states it
# The .sgt format cannot tell these apart, so a comment on the sensor count does.
SGT_REMARKS = {("x", "z"): "in section", ("x", "y"): "in plan view", ("x", "y", "z"): "in three dimensions"}


def write_lines(lines: Iterator[str], path: Path) -> None:
    """Write a survey's lines as a whole file. Raises `InputError` if the path cannot take them."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".vs", ".tom", ".3dd", ".pck"):
        raise InputError(
            f"Cannot write {path}: {suffix} files are not written. End the name in .csv or .sgt."
        )
    try:
        if path.is_file():
            path.open("ab").close()  # a rename would pass over the file's write protection
        with replacing(path) as file:
            file.writelines(f"{line}\n".encode() for line in lines)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def table_lines(columns: dict[str, Floats]) -> Iterator[str]:
    yield ",".join(columns)
    yield from _rows(np.column_stack(list(columns.values())), ",")


def sgt_lines(
    axes: tuple[str, ...], sources: Floats, receivers: Floats, values: dict[str, Floats]
) -> Iterator[str]:
    """The lines for picks between these places, with further columns of `values`. All are in SI units."""
    sensors, source, receiver = index_sensors(sources, receivers)
    yield f"{len(sensors)} # sensors {SGT_REMARKS[axes]}"
    yield "# x y z" if len(axes) == 3 else "# x y"
    yield from _rows(sensors, "\t")
    columns: dict[str, Floats | Ints] = {"s": source + 1, "g": receiver + 1, **values}
    yield f"{len(sources)} # picks"
    yield f"# {' '.join(columns)}"
    yield from _rows(np.column_stack(list(columns.values())), "\t")


def _rows(values: Floats, separator: str) -> Iterator[str]:
    # Fifteen digits hold UTM to 10 nm yet hide the rounding of a change of unit. Adding 0 turns -0 into 0.
    template = separator.join(["%.15g"] * values.shape[1])
    return ((template % tuple(row)).replace("nan", "") for row in values + 0.0)
