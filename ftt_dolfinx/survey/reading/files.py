"""Reading a pick file of any known format."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.plausibility import time_doubts, velocity_problem, vertical_doubts
from ftt_dolfinx.survey.reading.columns import interpret
from ftt_dolfinx.survey.reading.conventions import Options, to_survey
from ftt_dolfinx.survey.reading.decoding import Text, decode, read_bytes
from ftt_dolfinx.survey.reading.formats import headerless, seisimager, sgt, table
from ftt_dolfinx.survey.reading.header import COLUMNS_CURE, find_header
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.workbook import is_workbook, read_workbook
from ftt_dolfinx.survey.screening import NO_POSITION
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN, VERTICAL_SENSES, checked_choice


def read_survey(
    path: str | PathLike[str],
    *,
    time_unit: str | None = None,
    length_unit: str | None = None,
    vertical: str | None = None,
    columns: str | Sequence[str] | None = None,
    require_times: bool = True,
) -> Survey:
    """Read a pick table (text or .xlsx), or a .sgt, .vs, .tom or .3dd file, recognised by its content.

    An option prevails over what the file states, and the survey's `notes` then say so.

    Args:
        time_unit: "s", "ms", "us" or "ns". Giving it also vouches for implausible velocities.
        length_unit: "m", "cm", "mm", "km" or "ft".
        vertical: "elevation" or "depth".
        columns: a name for each column of a table, in place of its header; "skip" ignores one.
        require_times: False admits a planned layout, with no usable times.

    Raises:
        InputError: naming the file, the line and the cure.
    """
    options = Options(
        time_unit and checked_choice(time_unit, SECONDS_IN, "--time-unit"),
        length_unit and checked_choice(length_unit, METRES_IN, "--length-unit"),
        vertical and checked_choice(vertical, VERTICAL_SENSES, "--vertical"),
    )
    names = columns.split(",") if isinstance(columns, str) else list(columns or ())
    path = Path(path)
    picks = _stated_picks(path, names)
    if not picks.lines:
        raise InputError(f"{path.name} has a header but no picks. Add a row for each pick.")
    if require_times and "time" not in picks.values:
        raise InputError(
            " ".join([f"{path.name} has no column of times.", *picks.notes])
            + f" Call it time_s, time_ms, time_us or time_ns, or {COLUMNS_CURE}."
        )
    survey = to_survey(path.name, picks, options)
    if require_times and not survey.usable.any():
        reasons = ", ".join(f"{reason} ({count})" for reason, count in Counter(survey.left_out).items())
        raise InputError(
            f"{path.name}, line {survey.lines[0]} and all below: no pick is usable: {reasons}. "
            "Check that the columns hold what their names say."
        )
    if (survey.left_out == NO_POSITION).all():
        raise InputError(
            f"{path.name}, line {survey.lines[0]} and all below: a coordinate is empty. Fill it in."
        )
    return _with_doubts(survey, options, names)


def _stated_picks(path: Path, names: Sequence[str]) -> StatedPicks:
    content = read_bytes(path)
    text = read_workbook(path.name, content) if is_workbook(content) else decode(path.name, content)
    if not any(text.filled_lines()):
        raise InputError(f"{path.name} is empty. Give a file of picks.")
    picks = _read_by_content(text, path.suffix.lower(), names)
    return replace(picks, notes=(*text.notes, *picks.notes))


def _read_by_content(text: Text, suffix: str, names: Sequence[str]) -> StatedPicks:
    header = find_header(text)
    for reader in () if header else (seisimager, sgt):
        start = reader.find_start(text)
        if start is not None and names:
            raise text.error(start, "this is a .sgt or .vs file, and --columns is for tables. Leave it out.")
        if start is not None:
            return reader.read(text, start)
    if names:
        return table.read_with_names(text, names)
    return table.read_with_header(text, header) if header else headerless.read(text, suffix)


def _with_doubts(survey: Survey, options: Options, names: Sequence[str]) -> Survey:
    """Refuse or note what looks like a wrong unit or vertical sense, unless the user has settled it."""
    names_time_unit = any(column.meaning == "time" and column.unit for column in interpret(names))
    problem = velocity_problem(survey)
    if problem and not (options.time_unit or names_time_unit):
        raise InputError(
            f"{survey.name}: {problem} If it is right, confirm with --time-unit {survey.time_unit}."
        )
    doubts = [problem] if problem else time_doubts(survey)
    if not options.vertical:
        doubts += vertical_doubts(survey)
    return replace(survey, notes=(*survey.notes, *doubts)) if doubts else survey
