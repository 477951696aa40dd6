"""Make the demos' surveys again. They are simulated, so the truth is known: it stands below."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

from mpi4py import MPI

import numpy as np

from ftt_dolfinx import Survey
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.synthetic import layouts, records
from ftt_dolfinx.synthetic.gravity import readings_of_shape
from ftt_dolfinx.synthetic.shapes import ball, ellipse
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

CAVITY = ellipse((11, -18), (6, 4), 30)
LINE = np.linspace(0, 94, 48)
STATIONS = np.column_stack([LINE, np.round(100 + 2 * np.cos(LINE / 15), 2)])
TRUNK = replace(layouts.ring(0.3, 12), axes=("x", "y"), time_unit="us")


def soil(points):
    x, z = points.T
    return z > np.interp(x, *STATIONS.T) - 4 - 3.5 * np.exp(-(((x - 58) / 10) ** 2))


def lobed(centre, radii, degrees, lobes):
    """An ellipse whose radius swells and shrinks. `lobes` has a count, a height and a turn for each wave."""

    def inside(points):
        turned = (points - centre) @ [1, 1j] * np.exp(-1j * np.radians(degrees))
        spoke = turned.real / radii[0] + 1j * turned.imag / radii[1]
        return abs(spoke) < 1 + sum(height * np.cos(n * np.angle(spoke) + turn) for n, height, turn in lobes)

    return inside


CLAY = lobed((10, -12), (6, 4.2), 20, [(3, 0.2, 0.6), (4, 0.08, 2.0)])
ORE = lobed((19, -29), (10, 3.6), -20, [(2, 0.1, 1.0), (3, 0.16, 4.0), (5, 0.05, 0.0)])


def untidy(points):
    x, z = points.T
    ripple = 1 + 0.008 * np.sin(x / 5 + z / 7) + 0.008 * np.cos(z / 3.5 - x / 9)
    return ripple * np.select([CLAY(points), ORE(points)], [2600, 4100], 3100 - 8 * z)


SURVEYS = {
    # A clay pocket, and an ore lens that meets the second hole, in uneven rock that is faster at depth.
    "untidy.csv": (layouts.crosshole(24, 40, 21, 27), untidy, "0.03ms"),
    # A clay-filled cavity of 75 square metres in limestone.
    "crosshole.csv": (
        layouts.crosshole(24, 40, 21, 33),
        two_materials(CAVITY, 3200, 2400),
        "0.03ms",
    ),
    # Soil on bedrock, with a buried channel at x = 58 m.
    "refraction.sgt": (layouts.all_pairs(STATIONS[::4], STATIONS), two_materials(soil, 2600, 700), "0.4ms"),
    # Decay 24 cm across in a trunk of 60 cm, whose grain is given below.
    "trunk.csv": (TRUNK, two_materials(ball((0.06, -0.04), 0.12), 1600, 900), "3us"),
    # A fast sphere 10 m across between four boreholes.
    "wells3d.csv": (
        layouts.four_wells(20, 24, 5, 9),
        two_materials(ball((10, 10, -12), 5), 3000, 3900),
        "0.02ms",
    ),
}
# The wood is 1.25 times as fast towards its pith, which is a little off centre, as round it.
GRAIN = {"trunk.csv": {"anisotropy": "wood", "anisotropy_ratio": 1.25, "anisotropy_axis": (-0.02, 0.01)}}
TUBES = {"A": (0.4, 0.0), "B": (-0.2, 0.35), "C": (-0.2, -0.35)}


def weak_concrete(points):
    """Round tube B, from 3.65 to 4.15 m down."""
    return (((points - (-0.2, 0.3, -3.9)) / (0.4, 0.35, 0.25)) ** 4).sum(axis=1) < 1


def write_pile():
    """A sonic log with a shot every 10 cm, in concrete of 4,000 m/s with a flaw of 2,900 m/s."""
    rows = [(a, b, depth / 10) for a, b in combinations(TUBES, 2) for depth in range(2, 61)]
    ends = ([(*TUBES[row[end]], -row[2]) for row in rows] for end in (0, 1))
    layout = Survey(*ends)
    picks = with_noise(layout, simulate(layout, two_materials(weak_concrete, 4000, 2900)), "2us", seed=1)
    lines = (
        f"{a},{b},{depth},{1e6 * time:.1f}\n" for (a, b, depth), time in zip(rows, picks.times, strict=True)
    )
    Path(__file__).with_name("pile.csv").write_text(
        "source_well,receiver_well,depth,time_us\n" + "".join(lines)
    )
    tubes = (f"{name},{x},{y},0\n" for name, (x, y) in TUBES.items())
    Path(__file__).with_name("tubes.csv").write_text("well,x,y,z\n" + "".join(tubes))


def write_grouted():
    """The crosshole demo again, once grout as fast as the rock has filled its cavity below 18 m.

    That is half of it, or 38 square metres. Each shot has its own trigger, and a tenth of the picks are lost.
    """
    layout, random = SURVEYS["crosshole.csv"][0], np.random.default_rng(2)
    velocity = two_materials(lambda points: CAVITY(points) & (points[:, 1] > -18), 3200, 2400)
    picks = with_noise(layout, simulate(layout, velocity), "0.04ms", seed=2)
    triggers = random.normal(0, 5e-5, 21)[np.unique(layout.sources[:, 1], return_inverse=True)[1]]
    picks = picks.with_times(np.round(picks.times + triggers, 7), picks.errors)
    picks.select(random.random(len(picks)) > 0.1).save(Path(__file__).with_name("grouted.csv"))


SITE = {
    "south": ((0, 10), (1, 0)),
    "north": ((0, 45), (1, 0)),
    "across": ((12, -4), (0, 1)),
}  # start, heading


def write_site():
    """Three level lines of 69 m, on soil 4 m deep with a channel 7 m deep that runs north-north-east."""
    (folder := Path(__file__).with_name("site")).mkdir(exist_ok=True)
    stations = np.column_stack([3.0 * np.arange(24), np.zeros(24)])
    layout, rows = layouts.all_pairs(stations[[0, 4, 8, 12, 16, 20, 23]], stations), []
    for seed, (name, (start, heading)) in enumerate(SITE.items()):

        def is_soil(points, start=start, heading=heading):
            x, y = (start + points[:, :1] * heading).T
            return -points[:, 1] < 4 + 3 * np.exp(-(((x - 38 - 0.2 * y) / 11) ** 2))

        picks = with_noise(layout, simulate(layout, two_materials(is_soil, 2800, 650)), "0.4ms", seed=seed)
        picks.with_times(np.round(picks.times, 5), picks.errors).save(folder / f"{name}.csv")
        for chainage in (0, 69):
            x, y = np.add(start, np.multiply(chainage, heading)) + np.array([431000, 5612000])
            rows.append(f"{name},{chainage},{x},{y}\n")
    (folder / "positions.csv").write_text("line,chainage,easting,northing\n" + "".join(rows))


def write_records():
    """Five shots into the site's southern line, with waves of 60 Hz.

    Channel 9 is dead, and shot 4 triggered early.
    """
    (folder := Path(__file__).with_name("records")).mkdir(exist_ok=True)
    geophones = np.column_stack([3.0 * np.arange(24), np.zeros(24)])
    shots = np.column_stack([[-1.5, 16.5, 34.5, 52.5, 70.5], np.zeros(5)])
    ground = two_materials(lambda at: -at[:, 1] < 4 + 3 * np.exp(-(((at[:, 0] - 40) / 11) ** 2)), 2800, 650)
    arrivals = simulate(layouts.all_pairs(shots, geophones), ground).reshape(len(shots), -1)
    times = 5e-4 * np.arange(-20, 280)
    for number, (shot, own) in enumerate(zip(shots, arrivals, strict=True), 1):
        offsets = np.abs(geophones - shot)[:, 0]
        traces = records.traces_of(times - 0.02 * (number == 4), own, offsets, 60, noise=0.04, seed=number)
        traces[8] = 0
        records.write_segy(folder / f"shot{number}.sgy", traces, times, shot, geophones)


if __name__ == "__main__":
    for name, (layout, velocity, error) in SURVEYS.items():
        picks = with_noise(layout, simulate(layout, velocity, **GRAIN.get(name, {})), error, seed=1)
        picks.with_times(np.round(picks.times, 7), picks.errors).save(Path(__file__).with_name(name))
    write_pile()
    write_grouted()
    write_site()
    write_records()
    # Over the crosshole demo's cavity, with clay 800 kg/m3 lighter than the rock and a regional field.
    chosen, x = Layout.planned(SURVEYS["crosshole.csv"][0]), np.arange(-20.0, 46.0, 2.0)
    stations = np.column_stack([x, 0 * x])
    pull = readings_of_shape(chosen, CAVITY, -800, chosen.site.frame.snapped(stations), MPI.COMM_SELF)
    readings = pull + 110 + 0.4 * x + np.random.default_rng(1).normal(0, 3, len(x))
    table, header = np.column_stack([stations, readings, 3 + 0 * x]), "x,z,gravity_ugal,error_ugal"
    np.savetxt(Path(__file__).with_name("gravity.csv"), table, "%.1f", ",", header=header, comments="")
