"""From the settings and the picks to the search's constraints."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import KnownMaterial
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.picks import LocalPicks, rounded
from ftt_dolfinx.ground import priors
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.search.constraints import MOST_MATERIALS, Constraints
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.plausibility import wave_kind

_WILD_VELOCITY = 30.0


def constraints_for(
    settings: Settings,
    picks: LocalPicks,
    domain: Domain,
    pins: KnownMaterial | None,
    laws: tuple[Anisotropy, ...],
    subject: str,
) -> Constraints:
    velocities = settings.velocities if any(settings.velocities) or len(settings.velocities) > 2 else ()
    known = [velocity / picks.velocity_unit for velocity in velocities if velocity]
    if known and min(max(ratio, 1 / ratio) for ratio in known) > _WILD_VELOCITY:
        raise InputError(
            f"--velocities is far from the picks' apparent velocity of {picks.velocity_unit:.4g} m/s. "
            "Give m/s, and check the file's units"
        )
    pinned = 1 + max(pins.labels if pins else (), default=0)
    count = len(velocities) if len(velocities) > 2 else None
    most = len(velocities) or MOST_MATERIALS
    if settings.materials != "auto":
        count = most = settings.materials
    if pinned > most:
        raise InputError(
            f"--pin or --rim names material {pinned - 1}, but the materials are 0 to {most - 1}. "
            f"Give --materials {pinned}"
        )
    given = [velocity and float(rounded(picks.velocity_unit / velocity)) for velocity in velocities[:most]]
    return Constraints(
        priors=replace(_priors(domain, subject), layers_asked=domain.layered and bool(count)),
        fastest=float(rounded(-np.log(_fastest(picks, known)))),
        given=(*given, *[None] * (pinned - len(given))),
        count=count,
        most=most,
        void=settings.void,
        background=settings.background,
        delays=settings.delays,
        laws=laws,
        anisotropy=settings.anisotropy,
        subject=subject,
    )


def _priors(domain: Domain, subject: str) -> priors.Priors:
    if domain.layered:
        usual = priors.LAYERED
        return replace(usual, bending=usual.bending / domain.spread, place=usual.place * domain.spread)
    if domain.is_pile:  # the size of a flaw goes with the pile's width, and not with its length
        width = priors.PILE_WIDTHS * (domain.upper - domain.lower)[:-1].max()
        return replace(priors.ENCLOSED, bending=priors.ENCLOSED.bending / width ** (domain.dimension - 1))
    return replace(priors.ENCLOSED, wood=priors.PART_PRICE * (-1 if subject == "trunk" else 1))


def _fastest(picks: LocalPicks, known: list[float]) -> float:
    """The highest local velocity that this kind of wave can have in this ground."""
    apparent = float(np.quantile(offsets(picks.sources, picks.receivers) / picks.times, 0.95))
    if wave_kind(picks.velocity_unit) == "radar":
        limit = max(priors.LIGHT / picks.velocity_unit, 1.2)
    else:
        limit = max(priors.FASTEST_ROCK / picks.velocity_unit, priors.ROOM_ABOVE_PICKS * apparent)
    return max([limit, *(priors.ROOM_ABOVE_PICKS * velocity for velocity in known)])
