"""Small simulated records with known arrivals, in each format."""

import struct

import numpy as np

from ftt_dolfinx.synthetic.records import traces_of, write_segy

HERTZ = 60.0
TIMES = 5e-4 * np.arange(-20, 300)
GEOPHONES = np.column_stack([3.0 * np.arange(16), np.zeros(16)])
SHOTS = (-1.5, 13.5, 31.5, 46.5)


def arrivals_at(offsets, soil=600.0):
    return np.minimum(offsets / soil, offsets / 2400 + 8 / soil)


def traces_at(x, early=0.0, soil=600.0, seed=0, noise=0.04):
    offsets = np.abs(GEOPHONES[:, 0] - x)
    return traces_of(TIMES - early, arrivals_at(offsets, soil), offsets, HERTZ, noise, seed)


def line_records(folder, change=lambda number, traces: traces, shots=SHOTS, kind="SEGY", **options):
    paths = [folder / f"shot{number}.{kind.lower()}" for number in range(len(shots))]
    for number, (path, x) in enumerate(zip(paths, shots, strict=True)):
        traces = change(number, traces_at(x, seed=number, **options))
        write_segy(path, traces, TIMES, np.array([x, 0.0]), GEOPHONES, kind)
    return paths


def misses(survey, soil=600.0):
    """The seconds by which each usable pick is late."""
    offsets = np.linalg.norm(survey.receivers - survey.sources, axis=1)
    return (survey.times - arrivals_at(offsets, soil))[survey.usable]


def write_seg2(path, traces, of_trace, **of_file):
    """`of_trace` gives the strings of the trace with an index."""

    def strings(values):
        texts = (f"{key} {value}\0".encode() for key, value in values.items())
        block = b"".join(struct.pack("<H", len(text) + 2) + text for text in texts) + b"\0\0"
        return block + b"\0" * (-len(block) % 4)

    head, blocks = strings(of_file), []
    for index, trace in enumerate(traces):
        own = strings({"SAMPLE_INTERVAL": 5e-4, **of_trace(index)})
        sizes = struct.pack("<HHLLB", 0x4422, 32 + len(own), 4 * len(trace), len(trace), 4)
        blocks.append(sizes.ljust(32, b"\0") + own + trace.astype("<f4").tobytes())
    pointers = 32 + 4 * len(blocks) + len(head) + np.cumsum([0, *map(len, blocks[:-1])])
    start = struct.pack("<HHHHB2sB2s", 0x3A55, 1, 4 * len(blocks), len(blocks), 1, b"\0", 1, b"\n")
    path.write_bytes(start.ljust(32, b"\0") + pointers.astype("<u4").tobytes() + head + b"".join(blocks))
    return path
