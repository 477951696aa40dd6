"""From the options on anisotropy to the laws that a search tries, or that picks are simulated with."""

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal.elliptical.decomposition import greatest_ratio
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.ground import priors
from ftt_dolfinx.ground.anisotropy import Anisotropy, Bedded, Ellipsoid, Wood
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Frame

_GREATEST_ALONG_STEM = 6.0


def laws_on_offer(settings: Settings, layout: Layout, domain: Domain) -> tuple[Anisotropy, ...]:
    """The laws that each get a smooth model to start the search from. The ellipsoid covers isotropy too."""
    kind = settings.anisotropy
    if kind not in ("bedded", "wood"):
        if settings.anisotropy_ratio or settings.anisotropy_axis:
            raise InputError("--anisotropy-ratio and --anisotropy-axis need --anisotropy bedded or wood")
        if kind == "none" or not layout.laws or settings.scheme == "paper":
            return (Anisotropy(),)
        general = Ellipsoid(domain.dimension)
        laws = (_wood(settings, layout, domain) if each == "wood" else general for each in layout.laws)
        return tuple(map(Anisotropy.of, laws))
    if settings.scheme == "paper":
        raise InputError("--scheme paper is for isotropic ground. Leave it out, or --anisotropy")
    return (
        Anisotropy.of(_bedded(settings, domain) if kind == "bedded" else _wood(settings, layout, domain)),
    )


def given_law(settings: Settings, layout: Layout) -> Anisotropy:
    """The anisotropy that the options give a simulation, where nothing is estimated. Bodies are isotropic."""
    if settings.anisotropy in ("auto", "none"):
        laws_on_offer(settings, layout, layout.domain)  # refuses a ratio or an axis with no law
        return Anisotropy()
    if not settings.anisotropy_ratio:
        raise InputError(f"--anisotropy {settings.anisotropy} needs --anisotropy-ratio here, such as 1.2")
    (anisotropy,) = laws_on_offer(settings, layout, layout.domain)
    if isinstance(anisotropy.law, Bedded):
        anisotropy.values[-1] = -np.inf
    elif layout.domain.dimension == 3 and "," not in settings.anisotropy_ratio:
        raise InputError(
            "wood in 3D needs the ratio along the stem too here, as in --anisotropy-ratio 1.2,2.5"
        )
    return anisotropy


def supported_ratio(domain: Domain) -> float:
    """The greatest ratio of velocities that is marched rightly at any tilt.

    It has a margin, as cells are only nearly of their nominal shape.
    """
    return float(min(priors.GREATEST_RATIO, np.floor(9.5 * greatest_ratio(domain.flattening)) / 10))


def _bedded(settings: Settings, domain: Domain) -> Bedded | Ellipsoid:
    ratios = _ratios(settings, domain, 1)
    dimension = domain.dimension
    if settings.anisotropy_axis is None:
        if ratios:
            raise InputError(
                "--anisotropy-ratio needs --anisotropy-axis too: the dip, which is 0 for level beds"
            )
        return Ellipsoid(dimension, asked_for=True)
    wanted = "the dip in degrees" + ", then the azimuth that it dips towards" * (dimension == 3)
    counts = (1, 2) if dimension == 3 else (1,)
    dip, *azimuth = np.radians(_numbers("--anisotropy-axis", settings.anisotropy_axis, counts, wanted))
    if abs(dip) > np.pi or (dimension == 3 and dip and not azimuth):
        raise InputError(f"--anisotropy-axis {settings.anisotropy_axis}: give {wanted}")
    towards = [np.sin(sum(azimuth)), np.cos(sum(azimuth))] if dimension == 3 else [1.0]
    normal = np.append(np.sin(dip) * np.array(towards), np.cos(dip))
    return Bedded(dimension, tuple(normal.tolist()), ratios[0] if ratios else None)


def _wood(settings: Settings, layout: Layout, domain: Domain) -> Wood:
    frame = layout.site.frame
    if layout.has_depths:
        raise InputError("--anisotropy wood needs sensors round a trunk, but these are on a surface")
    ratios = np.log(_ratios(settings, domain, frame.dimension - 1)).tolist()
    pith = _pith(settings, frame, domain)
    usual = [priors.GRAIN.expected, priors.STEM.expected][len(ratios) : frame.dimension - 1]
    held = (settings.anisotropy_axis is not None,) * 2 + (True,) * len(ratios) + (False,) * len(usual)
    return Wood((*pith.tolist(), *ratios, *usual), held)


def _pith(settings: Settings, frame: Frame, domain: Domain) -> Floats:
    """The pith's local coordinates, (2,): as given, or else the middle of the section."""
    if (text := settings.anisotropy_axis) is None:
        mesh = domain.mesh(domain.cells(12))
        return np.average(mesh.points[:, :2], axis=0, weights=mesh.point_volumes())
    point = frame.to_survey(frame.from_local(0.5 * (domain.lower + domain.upper)))
    point[:2] = _numbers("--anisotropy-axis", text, (2,), "the pith as X,Y, in metres")
    pith = frame.to_local(frame.to_model(point))[:2]
    if ((pith < domain.lower[:2]) | (pith > domain.upper[:2])).any():
        raise InputError(f"--anisotropy-axis {text} is outside the trunk. Give the pith as X,Y, in metres")
    return pith


def _ratios(settings: Settings, domain: Domain, most: int) -> list[float]:
    if (text := settings.anisotropy_ratio) is None:
        return []
    wanted = "the fast over the slow velocity" + ", then that along the stem over the radial" * (most == 2)
    ratios = _numbers("--anisotropy-ratio", text, (1, most), wanted)
    for ratio, greatest in zip(ratios, (supported_ratio(domain), _GREATEST_ALONG_STEM), strict=False):
        if not 1 <= ratio <= greatest:
            raise InputError(
                f"--anisotropy-ratio {text}: ratios from 1 to {greatest:g} are supported here. Give {wanted}"
            )
    return ratios


def _numbers(option: str, text: str, counts: tuple[int, ...], wanted: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not np.isfinite(numbers).all():
        raise InputError(f"{option} {text}: give {wanted}")
    return numbers
