import struct
import tracemalloc

import numpy as np
import pytest
from shot_records import GEOPHONES, TIMES, line_records, traces_at, write_seg2

from ftt_dolfinx import InputError, pick
from ftt_dolfinx.picking.gathers import gathers_of
from ftt_dolfinx.picking.placing import Spread
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.synthetic.records import write_segy

TRACE_BYTES = 240 + 4 * len(TIMES)


def read(*paths, pretrigger=None, **options):
    return Spread.read(paths, Options(**options), pretrigger)


def seg2(folder, **strings):
    def of_trace(index):
        return {"SOURCE_LOCATION": -1.5, "RECEIVER_LOCATION": 3 * index, "DELAY": -0.01} | strings

    return write_seg2(
        folder / "1.dat",
        traces_at(-1.5),
        of_trace,
        UNITS="METERS",
        ACQUISITION_DATE="2026-03-22",
        ACQUISITION_TIME="1:2:3",
    )


def patched(path, of_file=(), of_traces=()):
    """Set 16-bit words, by the byte numbers of the SEG-Y standard."""
    content = bytearray(path.read_bytes())
    places = [
        *of_file,
        *((3600 + n * TRACE_BYTES + byte, value) for n in range(16) for byte, value in of_traces),
    ]
    for byte, value in places:
        struct.pack_into(">h", content, byte - 1, value)
    path.write_bytes(content)
    return path


def test_all_formats_give_one_gather(tmp_path):
    paths = [seg2(tmp_path), *(line_records(tmp_path, kind=kind)[0] for kind in ("SEGY", "SU"))]
    spreads = [read(path) for path in paths]
    gathers = [next(gathers_of(each)) for each in spreads]
    for spread, gather in zip(spreads, gathers, strict=True):
        assert spread.survey.receivers == pytest.approx(GEOPHONES)
        assert spread.survey.sources[0] == pytest.approx([-1.5, 0])
        assert (gather.start, gather.interval) == pytest.approx((-0.01, 5e-4))
        assert gather.traces == pytest.approx(gathers[0].traces, abs=1e-5)


def test_segy_scalars_units_and_polarity(tmp_path):
    plain, other, *_ = line_records(tmp_path, shots=(-1.5, -1.5), noise=0.0)
    spread = read(patched(other, [(3255, 2), (3257, 2)], [(71, -10), (215, -10)]))
    assert spread.survey.receivers[1, 0] == pytest.approx(30 * 0.3048)
    assert spread.delays == pytest.approx(-0.001)
    assert next(gathers_of(spread)).traces == pytest.approx(-next(gathers_of(read(plain))).traces)


def test_seg2_units_and_polarity(tmp_path):
    plain = next(gathers_of(read(seg2(tmp_path)))).traces
    spread = read(seg2(tmp_path, UNITS="FEET", POLARITY=-1))
    assert spread.survey.receivers[1, 0] == pytest.approx(3 * 0.3048)
    assert next(gathers_of(spread)).traces == pytest.approx(-plain)


def test_one_file_may_hold_many_shots(tmp_path):
    first, second, *_ = line_records(tmp_path)
    first.write_bytes(first.read_bytes() + second.read_bytes()[3600:])
    gathers = list(gathers_of(read(first)))
    assert [each.shot.name for each in gathers] == ["shot0.segy (1)", "shot0.segy (2)"]
    assert [each.offsets[0] for each in gathers] == [1.5, 13.5]


@pytest.mark.parametrize("shot", ["7", "1.dat"])
def test_tables_place_the_traces(tmp_path, shot):
    (tmp_path / "shots.csv").write_text(f"name,x,z\n{shot},100,5\n")
    (tmp_path / "phones.csv").write_text(
        "number,x,z\n" + "".join(f"{n + 1},{102 + n},6\n" for n in range(16))
    )
    tables = {"stations": tmp_path / "shots.csv", "receiver_stations": tmp_path / "phones.csv"}
    survey = read(seg2(tmp_path, SOURCE_STATION_NUMBER=7), **tables).survey
    assert (survey.sources[0].tolist(), survey.receivers[2].tolist()) == ([100, 5], [104, 6])
    with pytest.raises(InputError, match=r"1.dat has the receiver 99, which phones.csv lacks"):
        read(seg2(tmp_path, SOURCE_STATION_NUMBER=7, RECEIVER_STATION_NUMBER=99), **tables)


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda folder: seg2(folder, RECEIVER_LOCATION=""), "--receiver-stations"),
        (lambda folder: seg2(folder, RECEIVER_LOCATION=0), "--receiver-stations"),
        (lambda folder: seg2(folder, SOURCE_LOCATION=4e6), "--length-unit"),
        (lambda folder: seg2(folder, POLARITY="up"), "trace 1: its POLARITY is 'up'"),
        (lambda folder: seg2(folder, SAMPLE_INTERVAL=250), "250 s between its samples"),
        (lambda folder: patched(line_records(folder)[0], of_traces=[(89, 3)]), "places as lengths"),
    ],
)
def test_headers_that_are_missing_or_implausible_name_the_cure(make, cure, tmp_path):
    with pytest.raises(InputError, match=cure):
        read(make(tmp_path))


@pytest.mark.parametrize("kind", ["SEG2", "SEGY", "SU"])
@pytest.mark.parametrize("lost", [4, 4 * len(TIMES) + 100, 9000, 24_000, 10**6])
def test_a_truncated_record_is_refused(kind, lost, tmp_path):
    path = seg2(tmp_path) if kind == "SEG2" else line_records(tmp_path, kind=kind)[0]
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match=f"{path.name} .*cut short"):
        read(path)


@pytest.mark.parametrize(
    "content", [b"source_x,receiver_x,time_ms\n0,1,2\n", np.random.default_rng(0).bytes(9000)]
)
def test_a_foreign_file_is_refused(content, tmp_path):
    (tmp_path / "a.sgy").write_bytes(content)
    with pytest.raises(InputError, match="is no SEG-2, SEG-Y or SU record"):
        pick(tmp_path / "a.sgy")


@pytest.mark.parametrize("kind", ["SEG2", "SEGY", "SU"])
@pytest.mark.parametrize("command", ["invert", "check"])
def test_the_other_commands_name_pick(kind, command, tmp_path, ftt):
    path = seg2(tmp_path) if kind == "SEG2" else line_records(tmp_path, kind=kind)[0]
    status, _, message = ftt(command, path, *["--out", tmp_path / "out"] * (command == "invert"))
    assert (status, "`ftt pick" in message) == (2, True)


def test_a_pretrigger_that_is_stored_as_a_delay_is_named(tmp_path):
    traces = np.hstack([0.04 * np.random.default_rng(0).standard_normal((16, 380)), traces_at(-1.5)])
    strings = {"SOURCE_LOCATION": -1.5, "DELAY": 0.2}
    path = write_seg2(tmp_path / "1.sg2", traces, lambda index: strings | {"RECEIVER_LOCATION": 3 * index})
    with pytest.raises(InputError, match="--pretrigger 200ms"):
        pick(path)
    assert pick(path, pretrigger="200ms").times[-1] == pytest.approx(46.5 / 2400 + 8 / 600, abs=1e-3)


def test_memory_does_not_grow_with_the_records_length(tmp_path):
    peaks = []
    for samples in (2000, 30_000):
        traces = np.pad(traces_at(-1.5), ((0, 0), (0, samples)))
        write_segy(
            tmp_path / "a.sgy",
            np.tile(traces, (6, 1)),
            TIMES,
            np.array([-1.5, 0]),
            np.tile(GEOPHONES, (6, 1)),
        )
        tracemalloc.start()
        list(gathers_of(read(tmp_path / "a.sgy")))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
