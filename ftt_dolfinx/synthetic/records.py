"""Simple shot records: a wavelet at each given time, with later waves and noise."""

import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats

_GROUND_ROLL, _SOUND = 230.0, 340.0  # m/s


def wavelet(cycles: Floats) -> Floats:
    """A damped swing that starts smoothly at zero, at so many of its own periods."""
    cycles = cycles.clip(min=0)
    return 5 * np.sin(2 * np.pi * cycles) * cycles * np.exp(-2 * cycles)


def traces_of(
    times: Floats, arrivals: Floats, offsets: Floats, hertz: float, noise: float, seed: int
) -> Floats:
    """Traces (receivers, times) of first `arrivals` in seconds, with stronger ground roll and an air wave.

    A trace whose arrival is NaN has only noise. `noise` is a share of the first arrival's height.
    """
    late = times - np.nan_to_num(arrivals)[:, None]
    traces = wavelet(hertz * late)
    traces += 4 * wavelet(0.6 * hertz * np.minimum(late - 1 / hertz, times - offsets[:, None] / _GROUND_ROLL))
    traces += 0.3 * wavelet(7 * hertz * (times - offsets[:, None] / _SOUND))
    random = np.random.default_rng(seed).standard_normal(traces.shape)
    random = ndimage.gaussian_filter1d(random, 0.04 / hertz / (times[1] - times[0]))
    return traces * np.isfinite(arrivals)[:, None] + noise * random / random.std()


def write_segy(
    path: Path, traces: Floats, times: Floats, source: Floats, receivers: Floats, kind: str = "SEGY"
) -> None:
    """Write one shot as SEG-Y or SU. Places are x and elevation in metres, and are stored in centimetres."""
    with warnings.catch_warnings(action="ignore"):
        from obspy import Stream, Trace
        from obspy.core import AttribDict

        stream = Stream()
        for channel, (samples, (x, z)) in enumerate(zip(traces, receivers, strict=True), 1):
            header = {
                "trace_number_within_the_original_field_record": channel,
                "scalar_to_be_applied_to_all_coordinates": -100,
                "scalar_to_be_applied_to_all_elevations_and_depths": -100,
                "source_coordinate_x": round(100 * source[0]),
                "surface_elevation_at_source": round(100 * source[1]),
                "group_coordinate_x": round(100 * x),
                "receiver_group_elevation": round(100 * z),
                "delay_recording_time": round(1e3 * times[0]),
            }
            stats = {"delta": round(times[1] - times[0], 6), kind.lower(): {"trace_header": header}}
            stream.append(Trace(samples.astype(np.float32), stats))
        stream.stats = AttribDict(
            binary_file_header={"measurement_system": 1}, textual_file_header=b"C 1 SIMULATED"
        )
        stream.write(str(path), kind, **({"data_encoding": 5} if kind == "SEGY" else {}))
