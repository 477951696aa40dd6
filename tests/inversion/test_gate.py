"""Over many small random surveys: are bodies invented or missed, and do the 90 % ranges hold the truth?

Each survey adds at most one failure to a count: the share of its ranges that miss, as those of one survey
miss together. Such a sum scatters no more than a binomial count does, so the limits are binomial ones.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from cases import picks
from scipy.stats import binom

from ftt_dolfinx import invert
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ellipse
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

SEED = 1
RISK = 0.01  # that an honest tool passes the limit of one count
OUTSIDE = 0.1  # of a 90 % range. A false or a missed body errs to one side, and so has half of that.
RATES = {
    "false body": OUTSIDE / 2,
    "missed body": OUTSIDE / 2,
    "size": OUTSIDE,
    "velocity": OUTSIDE,
    "depth": OUTSIDE,
}
# The median of a range's width over the truth. Ranges that hold the truth by being vague are of no use.
WIDEST = {"size": 2 / 3, "velocity": 0.1, "depth": 2 / 3}


def between_wells(contrasts, random):
    host, depth = random.uniform(2000, 4000), random.uniform(24, 32)
    centre, radii = random.uniform((8, -0.65 * depth), (12, -0.35 * depth)), random.uniform((4, 3), (6, 4.5))
    body = host * random.uniform(*contrasts)
    ground = two_materials(ellipse(centre, radii, random.uniform(-45, 45)), host, body)
    error = f"{random.uniform(0.003, 0.008) * 20e3 / host:.4f}ms"
    survey = picks(layouts.crosshole(20, depth, 11, 16), ground, error, random)
    return of_bodies(invert(survey, cells=32).summary, host, body, centre, radii)


def round_a_trunk(contrasts, random):
    """Half have a grain. Their velocity depends on the direction, so only their rot is judged."""
    radius, host = random.uniform(0.25, 0.4), random.uniform(1300, 1800)
    centre, radii = radius * random.uniform(-0.25, 0.25, 2), radius * random.uniform(0.3, 0.45, 2)
    body = host * random.uniform(*contrasts)
    ground = two_materials(ellipse(centre, radii * (body != host) + 1e-9, random.uniform(0, 180)), host, body)
    ring = replace(layouts.ring(radius, int(random.integers(12, 15))), axes=("x", "y"), time_unit="us")
    has_grain = random.random() < 0.5
    grain = {"anisotropy": "wood", "anisotropy_ratio": random.uniform(1.15, 1.3)} if has_grain else {}
    times = simulate(ring, ground, 60_000, **grain)
    survey = with_noise(ring, times, f"{random.uniform(1.5, 3):.2f}us", random)
    found = of_bodies(invert(survey, cells=32).summary, host, body, centre, radii)
    return found | {"velocity": []} if has_grain else found


def of_bodies(summary, host, body, centre, radii):
    """By count, whether it failed, or else each truth with its range. A missed body has no range to judge."""
    bodies, materials = summary["bodies"], summary["materials"]
    velocities = [(host, materials[0]["velocity_range"])]
    right = [
        each
        for each in bodies
        if np.linalg.norm(list(each["centre"].values()) - centre) < radii.min()
        and (each["velocity"] - materials[0]["velocity"]) * (body - host) > 0
    ][:1]
    found = {"false body": len(bodies) > len(right)} | ({"missed body": not right} if body != host else {})
    return found | {
        "size": [(np.pi * radii.prod(), each["size_range"]) for each in right],
        "velocity": velocities + [(body, materials[each["material"]]["velocity_range"]) for each in right],
    }


def spread():
    geophones, shots = 2.0 * np.arange(24), np.arange(-1.0, 48, 8)
    return layouts.all_pairs(*(np.column_stack([x, 0 * x]) for x in (shots, geophones)))


def over_rock(random):
    """Soil that stiffens with depth, on uniform rock with an uneven top."""
    soil, power, rock = random.uniform((350, 0.05, 2000), (600, 0.3, 3500))
    mean, relief, length, shift = random.uniform((3, 0.1, 5, 0), (5.5, 0.25, 10, 2 * np.pi))

    def depth(x):
        return mean * (1 + relief * np.sin(x / length + shift))

    def velocity(points):
        x, below = points[:, 0], np.maximum(-points[:, 1], 0)
        return np.where(below < depth(x), soil * (0.5 + below) ** power, rock)

    survey = picks(spread(), velocity, f"{random.uniform(0.2, 0.5):.2f}ms", random)
    summary = invert(survey, cells=64).summary
    rows = [row for row in summary["depths"] if row["below"] == 0 and row["sampled"]]
    return {
        "false body": len(summary["bodies"]) > 1,
        "missed body": not rows,
        "depth": [(depth(row["station"][0]), row["depth_range"]) for row in rows],
        "velocity": [(rock, summary["materials"][0]["velocity_range"])] if rows else [],
    }


def over_a_gradient(random):
    """The velocity doubles within some depth. The times are in closed form, and any layer is a false body."""
    surface, doubling = random.uniform((300, 16), (700, 25))
    line = spread()
    offsets = np.abs(line.receivers - line.sources)[:, 0]
    times = 2 * doubling / surface * np.arcsinh(offsets / (2 * doubling))
    survey = with_noise(line, times, f"{random.uniform(0.2, 0.5):.2f}ms", random)
    contours = [round(surface * (1 + depth / doubling)) for depth in (3, 6)]
    summary = invert(survey, cells=64, contours=contours).summary
    rows = [row for row in summary["velocity_depths"] if row["sampled"]]
    assert rows
    return {
        "false body": summary["body_found"],
        "depth": [(doubling * (row["velocity"] / surface - 1), row["depth_range"]) for row in rows],
    }


SURVEYS = {
    "slow body": (5, partial(between_wells, (0.65, 0.85))),
    "fast body": (5, partial(between_wells, (1.15, 1.4))),
    "no body": (4, partial(between_wells, (1, 1))),
    "rot": (5, partial(round_a_trunk, (0.55, 0.75))),
    "sound": (4, partial(round_a_trunk, (1, 1))),
    "rock": (6, over_rock),
    "gradient": (4, over_a_gradient),
}


def tally(seed):
    """By count: each survey's failure, from 0 to 1; and the median width of each survey's ranges."""
    failures, widths = defaultdict(dict), defaultdict(list)
    for index, (kind, (count, inverted)) in enumerate(SURVEYS.items()):
        for number in range(count):
            for name, found in inverted(np.random.default_rng([seed, index, number])).items():
                if isinstance(found, bool):
                    failures[name][kind, number] = float(found)
                elif found:
                    true, low, high = np.array([(a, low, high or np.inf) for a, (low, high) in found]).T
                    failures[name][kind, number] = np.mean((true < low) | (high < true))
                    widths[name].append(np.median((high - low) / true))
    return failures, widths


@pytest.mark.long
def test_bodies_are_neither_invented_nor_missed_and_ranges_hold_the_truth():
    """One test, so that the surveys are inverted once however the tests are shared among processes."""
    failures, widths = tally(SEED)
    counts = {name: (list(failures[name].values()), rate) for name, rate in RATES.items()}
    plain = [each for key, each in failures["false body"].items() if key not in failures["missed body"]]
    counts["false body in plain ground"] = plain, RATES["false body"]
    too_many = []
    for name, (each, rate) in counts.items():
        limit = binom.isf(RISK, len(each), rate)
        culprits = {key: round(float(share), 2) for key, share in failures[name].items() if share}
        print(f"{name}: {sum(each):.1f} of {len(each)} fail, and at most {limit:.0f} may", culprits or "")
        too_many += [name] * int(sum(each) > limit)
    medians = {name: float(np.median(widths[name])) for name in WIDEST}
    print("median widths:", medians)
    assert too_many == []
    assert all(medians[name] < widest for name, widest in WIDEST.items()), medians
