import numpy as np
import pytest

from ftt_dolfinx import InputError, Settings, Survey
from ftt_dolfinx.domain import simplices
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.simulate import simulate

DOWN = np.linspace(0, 30, 16)
LINE = np.linspace(0, 60, 31)
HILLS = np.column_stack([LINE, 4 * np.cos(LINE / 9)])
TURNS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
FLUTED = (1 + 0.06 * np.cos(4 * TURNS))[:, None] * np.column_stack([np.cos(TURNS), np.sin(TURNS)])
AREA = np.array([(x, y, 0.01 * x) for x in range(0, 50, 7) for y in range(0, 50, 7)], float)
SURVEYS = {
    "straight wells": (layouts.crosshole(20, 30, 8, 16), "crosshole", "box"),
    "deviated wells": (
        layouts.all_pairs(
            np.column_stack([DOWN**2 / 200, -DOWN]), np.column_stack([20 + DOWN / 8, -1 - DOWN])
        ),
        "crosshole",
        "hull",
    ),
    "flat line": (layouts.all_pairs(HILLS[::5] * (1, 0), HILLS * (1, 0)), "refraction", "surface"),
    "hills": (layouts.all_pairs(HILLS[::5], HILLS), "refraction", "surface"),
    "buried shots": (layouts.all_pairs(HILLS[::5] - (0, 1), HILLS), "refraction", "surface"),
    "level ground to hole": (
        layouts.all_pairs(HILLS[1:] * (1, 0), layouts.well([0], 30, 16)),
        "surface-to-hole",
        "box",
    ),
    "hills to hole": (layouts.all_pairs(HILLS[1:], layouts.well([0], 30, 16)), "surface-to-hole", "surface"),
    "ring": (layouts.ring(0.3, 8), "ring", "hull"),
    "fluted trunk": (layouts.all_pairs(FLUTED, FLUTED), "ring", "hull"),
    "four wells": (layouts.four_wells(20, 30, 4, 8), "crosshole", "box"),
    "areal array": (layouts.all_pairs(AREA[::9], AREA), "refraction", "surface"),
}


@pytest.mark.parametrize("name", SURVEYS)
def test_the_domain_suits_the_layout_and_its_mesh_fills_it(name):
    survey, layout, kind = SURVEYS[name]
    chosen = Layout.of(Site.of(survey))
    domain = chosen.domain
    assert (chosen.name, domain.kind) == (layout, kind)
    volumes = domain.mesh(domain.cells(24)).volumes()
    assert volumes.sum() == pytest.approx(domain.volume, rel=1e-3)
    assert volumes.min() > 0.02 * volumes.mean()


@pytest.mark.parametrize("name", ["deviated wells", "ring", "four wells"])
def test_a_convex_domain_leaves_rays_straight(name):
    survey = SURVEYS[name][0]
    times = simulate(survey, lambda points: np.full(len(points), 2.0), nodes=8000)
    assert times == pytest.approx(np.linalg.norm(survey.sources - survey.receivers, axis=1) / 2, rel=3e-4)


def test_no_ray_crosses_a_valley():
    x = np.linspace(-20, 20, 21)
    stations = np.column_stack([x, 0.5 * np.abs(x)])
    times = simulate(layouts.all_pairs(stations[:1], stations), lambda points: np.ones(len(points)))
    assert times[-1] == pytest.approx(2 * np.hypot(20, 10), rel=0.004)


def test_neighbouring_tetrahedra_share_their_faces():
    cells = np.sort(simplices.box(np.zeros(3), np.ones(3), np.array([2, 3, 4])).cells, axis=1)
    faces = np.vstack([np.delete(cells, corner, axis=1) for corner in range(4)])
    counts = np.unique(faces, axis=0, return_counts=True)[1]
    assert (counts == 1).sum() == 4 * (2 * 3 + 3 * 4 + 2 * 4)
    assert counts.max() == 2


def domain_of(survey, option):
    return Layout.of(Site.of(survey), Settings(domain=option)).domain


@pytest.mark.parametrize("kind", ["box", "hull"])
def test_a_flat_line_encloses_nothing(kind):
    line = HILLS * (1 / 60, 0)
    with pytest.raises(InputError, match="one line"):
        domain_of(Survey(line[:-1], line[1:]), kind)


def test_a_plan_view_has_no_surface():
    ring = layouts.ring(0.5, 8)
    assert Layout.of(Site.of(Survey(ring.sources, ring.receivers, axes=("x", "y")))).domain.kind == "hull"
    with pytest.raises(InputError, match="plan view"):
        domain_of(Survey(ring.sources, ring.receivers, axes=("x", "y")), "surface")
