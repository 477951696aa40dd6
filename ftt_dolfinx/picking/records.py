"""What SEG-2, SEG-Y and SU files say of each trace.

ObsPy parses them, and this gives their headers meaning.
"""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.opening import SEG2, SEGY, record_format
from ftt_dolfinx.survey.units import unit_named

try:
    with warnings.catch_warnings(action="ignore"):
        from obspy.io.seg2 import seg2
        from obspy.io.segy import segy
except ModuleNotFoundError:
    raise ModuleNotFoundError(
        'reading shot records needs ObsPy: pip install "ftt-dolfinx[records]"'
    ) from None

_FILE_HEADERS, _TRACE_HEADER = 3600, 240  # bytes
# By SEG-Y's code of a trace: unknown, seismic, dead, pressure, and the vertical of several components.
_SEISMIC, _DEAD = (0, 1, 2, 11, 12), 2
_SEGY_UNITS = {1: "m", 2: "ft"}
_REVERSED = 2  # SEG-Y's code of the impulse's polarity
_ANGLES = (2, 3, 4)  # its codes for coordinates in seconds of arc, in degrees, and in both

type Place = tuple[float, float, float]


class Trace(NamedTuple):
    """One trace's headers.

    Attributes:
        record: the number of its shot's record within the file.
        stations: the numbers of its source and its receiver, by which a table may place them.
        source, receiver: x, y and elevation, or NaN if the headers have none.
        unit: that of those, if the file states one.
        delay, interval: seconds from the shot to the first sample, and between samples.
        samples: reads them while the file is open, with the usual polarity. A dead trace has zeros.
    """

    record: int
    channel: int
    stations: tuple[str, str]
    source: Place
    receiver: Place
    unit: str | None
    delay: float
    interval: float
    samples: Callable[[], Floats]


def traces_in(path: Path) -> Iterator[Trace]:
    """Each seismic trace of a file, whose format is told by its content. One trace is in memory at a time."""
    with _opened(path) as file:
        kind = record_format(file.read(_FILE_HEADERS), path.stat().st_size)
        file.seek(0)
        if not kind:
            raise InputError(
                f"{path} is no SEG-2, SEG-Y or SU record, or is cut short. Export "
                "the records in one of those "
                "formats. For a file of picks use `ftt invert`"
            )
        yield from _seg2_traces(path, file) if kind == SEG2 else _segy_traces(path, file, kind == SEGY)


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Give the records' files") from None


def _parsed[T](path: Path, parse: Callable[[], T]) -> T:
    """What ObsPy gives.

    It raises errors of many kinds for a damaged file, and warns of headers that we heed.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except Exception as error:
        raise _damaged(
            path, " ".join(str(error).split()).partition(". ")[0] or type(error).__name__
        ) from None


def _damaged(path: Path, why: str) -> InputError:
    return InputError(f"{path} is cut short or damaged ({why}). Copy or export it again, or leave it out")


class _Seg2Reader(seg2.SEG2):
    def parse_free_form(self, text: bytes, strings: Any) -> None:
        super().parse_free_form(text, strings)
        strings.pop("ACQUISITION_DATE", None)  # it is of no use here, and many spellings of it would fail


def _seg2_traces(path: Path, file: io.BufferedReader) -> Iterator[Trace]:
    reader = _Seg2Reader()
    reader.file_pointer = file
    reader.stream = seg2.Stream()
    _parsed(path, reader.read_file_descriptor_block)
    length = 0
    for number, pointer in enumerate(reader.trace_pointers, 1):
        file.seek(pointer)
        trace = _parsed(path, reader.parse_next_trace)
        if len(trace.data) < (length := max(length, len(trace.data), 1)):
            raise _damaged(path, f"trace {number} lacks samples")
        strings = trace.stats.seg2
        if strings.get("TRACE_TYPE", "").upper() not in ("TEST_DATA", "UPHOLE"):
            yield _seg2_trace(path, number, strings, trace.data)


def _seg2_trace(path: Path, number: int, strings: Any, samples: Floats) -> Trace:
    def numbers(key: str, *otherwise: float) -> list[float]:
        try:
            return list(map(float, strings.get(key, "").split())) or list(otherwise)
        except ValueError:
            raise InputError(
                f"{path}, trace {number}: its {key} is {strings[key]!r}, which is no number. Export it again"
            ) from None

    def place(key: str) -> Place:
        x, y, z, *_ = *numbers(key, np.nan), 0.0, 0.0
        return x, y, z

    channel = int(numbers("CHANNEL_NUMBER", number)[0])
    shot = strings.get("SOURCE_STATION_NUMBER") or strings.get("SHOT_SEQUENCE_NUMBER") or path.stem
    factor = np.sign(numbers("POLARITY", 1)[0] or 1) * (strings.get("TRACE_TYPE", "").upper() != "DEAD")
    return Trace(
        record=1,
        channel=channel,
        stations=(shot, strings.get("RECEIVER_STATION_NUMBER") or str(channel)),
        source=place("SOURCE_LOCATION"),
        receiver=place("RECEIVER_LOCATION"),
        unit=unit_named(strings.get("UNITS", "")),
        delay=numbers("DELAY", 0)[0],
        interval=numbers("SAMPLE_INTERVAL")[0],
        samples=lambda: factor * samples,
    )


def _segy_traces(path: Path, file: io.BufferedReader, has_file_headers: bool) -> Iterator[Trace]:
    """The traces of SEG-Y, or of SU, which is SEG-Y without the file's own headers."""
    content = _parsed(path, partial(segy.SEGYFile if has_file_headers else segy.SUFile, file, headonly=True))
    of_file = vars(content.binary_file_header) if has_file_headers else {}
    sample = segy.DATA_SAMPLE_FORMAT_SAMPLE_SIZE[content.data_encoding] if has_file_headers else 4
    size = _FILE_HEADERS * has_file_headers + sum(
        _TRACE_HEADER + sample * each.npts for each in content.traces
    )
    if size != path.stat().st_size or len(content.traces) < max(
        of_file.get("number_of_data_traces_per_ensemble", 0), 1
    ):
        raise _damaged(path, f"it ends after {len(content.traces)} whole traces")
    for number, trace in enumerate(content.traces, 1):
        if trace.header.trace_identification_code in _SEISMIC:
            yield _segy_trace(path, number, trace, of_file)


def _segy_trace(path: Path, number: int, trace: Any, of_file: dict[str, int]) -> Trace:
    header = trace.header
    level = _scale(header.scalar_to_be_applied_to_all_coordinates)
    level *= np.nan if header.coordinate_units in _ANGLES else 1
    up = _scale(header.scalar_to_be_applied_to_all_elevations_and_depths)
    # Revision 0 and SU use the bytes of the scalar of times for other things.
    of_times = (
        _scale(header.scalar_to_be_applied_to_times) if of_file.get("seg_y_format_revision_number") else 1
    )
    # ObsPy's name for a trace's interval says milliseconds, but the standard has microseconds.
    interval = header.sample_interval_in_ms_for_this_trace or of_file.get(
        "sample_interval_in_microseconds", 0
    )
    factor = -1.0 if of_file.get("impulse_signal_polarity") == _REVERSED else 1.0
    factor *= header.trace_identification_code != _DEAD
    record = header.original_field_record_number or header.energy_source_point_number
    channel = header.trace_number_within_the_original_field_record or number
    source_z = header.surface_elevation_at_source - header.source_depth_below_surface
    return Trace(
        record=record,
        channel=channel,
        stations=(str(header.energy_source_point_number or record or path.stem), str(channel)),
        source=(level * header.source_coordinate_x, level * header.source_coordinate_y, up * source_z),
        receiver=(
            level * header.group_coordinate_x,
            level * header.group_coordinate_y,
            up * header.receiver_group_elevation,
        ),
        unit=_SEGY_UNITS.get(of_file.get("measurement_system", 0)),
        delay=1e-3 * of_times * header.delay_recording_time,
        interval=1e-6 * interval,
        samples=lambda: factor * trace.data,
    )


def _scale(scalar: int) -> float:
    """SEG-Y's scalars multiply if positive, and divide if negative."""
    return float(scalar) if scalar > 0 else 1 / -scalar if scalar else 1.0
