"""From the settings and the picks to the search's constraints and the meshes' sizes."""

import numpy as np

from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import KnownMaterial
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.picks import LocalPicks, rounded
from ftt_dolfinx.ground import priors
from ftt_dolfinx.inversion.laws import laws_on_offer
from ftt_dolfinx.search.constraints import MOST_MATERIALS, Constraints
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.plausibility import wave_kind

_WILD_VELOCITY = 30.0


def constraints_for(
    settings: Settings, picks: LocalPicks, layout: Layout, domain: Domain, pins: KnownMaterial | None
) -> Constraints:
    """What the options lay down for the search. Raises `InputError` if they do not suit the picks."""
    laws = laws_on_offer(settings, layout, domain)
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
        layout=layout,
        priors=layout.priors(domain),
        fastest=float(rounded(-np.log(_fastest(picks, known)))),
        given=(*given, *[None] * (pinned - len(given))),
        count=count,
        most=most,
        void=settings.void,
        background=settings.background,
        delays=settings.delays,
        laws=laws,
        anisotropy=settings.anisotropy,
        blur=_given_blur(settings, picks, layout),
        seeks_blur=settings.frequency == "auto" and layout.seeks_blur,
    )


def _given_blur(settings: Settings, picks: LocalPicks, layout: Layout) -> float:
    """The local width of the blur for the frequency that was given, or zero."""
    if not settings.hertz:
        return 0.0
    width = layout.blur_at_one_hertz(picks) / settings.hertz
    if (wavelength := width / layout.blur_share) > 1:
        raise InputError(
            f"--frequency {settings.frequency} makes a wave of {wavelength * layout.site.frame.scale:.3g} m, "
            "which is longer than the survey. Give its unit, as in 60Hz, 1.5kHz or 100MHz"
        )
    return float(rounded(width))


def _fastest(picks: LocalPicks, known: list[float]) -> float:
    """The highest local velocity that this kind of wave can have in this ground."""
    apparent = float(np.quantile(offsets(picks.sources, picks.receivers) / picks.times, 0.95))
    if wave_kind(picks.velocity_unit) == "radar":
        limit = max(priors.LIGHT / picks.velocity_unit, 1.2)
    else:
        limit = max(priors.FASTEST_ROCK / picks.velocity_unit, priors.ROOM_ABOVE_PICKS * apparent)
    return max([limit, *(priors.ROOM_ABOVE_PICKS * velocity for velocity in known)])


def choose_resolutions(domain: Domain, nodes: float, settings: Settings) -> list[tuple[int, int]]:
    """The cells along the longest side, and the grid's refinement, of each level from the coarsest.

    Unless the settings ask otherwise, the last has about so many `nodes`.
    """
    cells = settings.cells
    usual = max(domain.cells_for(nodes), 8)
    if domain.fixed_spacing:
        cells = max(cells or usual, round((domain.upper - domain.lower).max() / domain.fixed_spacing))
    finest = cells or usual
    levels = [finest]
    if finest > 1.4 * usual:
        while levels[0] > 2.8 * usual:
            levels.insert(0, levels[0] // 2)
        levels.insert(0, usual)
    levels.insert(0, min(usual // 2, finest))
    return [(count, 1) for count in levels[:-1]] + [(finest, settings.refinement)]
