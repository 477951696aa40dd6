"""Whether a zone of the width that a sound trunk's result says could be missed is found once it is there."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import available, table
from surveys import files, rings
from surveys.fields import Medium, random_field
from surveys.model import Plan

import ftt_dolfinx

_FIRST_SEED, _SEEDS = 42001, 20


def _inverted(plan: Plan, seed: int, folder: Path) -> ftt_dolfinx.Result:
    folder.mkdir(parents=True, exist_ok=True)
    files.write_stated(np.random.default_rng(seed), plan, folder)
    return ftt_dolfinx.invert(folder / "picks.csv")


def _trial(seed: int, out: Path) -> tuple[float, bool] | None:
    """The stated width over the trunk's, and whether such a zone was found. None if none was stated."""
    rng = np.random.default_rng(seed)
    plan = rings.sound(rng)
    sound = _inverted(plan, seed, out / f"sound-{seed}")
    if not (least := sound.summary["least_found"]):
        return None
    widths = sound.fields["least_found"]
    radius = np.linalg.norm(plan.layout.sources, axis=1).min()
    if not len(within := np.flatnonzero(np.linalg.norm(sound.points, axis=1) + widths / 2 < radius)):
        return None
    point = rng.choice(within)
    x, y = sound.points[point]
    speed = (1 - least["velocity_loss"]) * float(plan.ground.velocities[0](np.array([x]), np.array([y]))[0])
    ground = replace(
        plan.ground,
        material=lambda across, up: np.hypot(across - x, up - y) < widths[point] / 2,
        velocities=[plan.ground.velocities[0], Medium(speed, random_field(rng, 0.03, radius))],
    )
    flawed = _inverted(replace(plan, ground=ground), seed, out / f"flawed-{seed}")
    return widths[point] / (2 * radius), flawed.summary["body_found"]


def run(out: Path) -> None:
    if available("eikonalfm"):
        seeds = range(_FIRST_SEED, _FIRST_SEED + _SEEDS)
        shares, found = np.transpose(list(filter(None, (_trial(seed, out / "missed") for seed in seeds))))
        table(
            ["trunks", "stated width over the trunk's", "found"],
            [[len(found), np.median(shares), found.sum()]],
        )
