"""Each of the library's tutorials runs on one rank and on two, finds what it says, and draws it."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista
from matplotlib.image import imread

DEMOS = Path(__file__).parents[2] / "demos"


@pytest.fixture(params=[1, 2], ids=["serial", "two-ranks"])
def follow(request, execute, tmp_path):
    """Run a tutorial, check its picture and its pieces, and give a reader of the numbers that it prints."""

    def run(script, written):
        done = execute(sys.executable, DEMOS / script, ranks=request.param, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert imread(tmp_path / f"{written}.png")[..., :3].std() > 0.1
        assert len(list(tmp_path.glob(f"{written}_p*.vtu"))) == request.param
        assert pyvista.read(tmp_path / f"{written}.pvd").combine().n_cells > 1000
        return lambda pattern: np.array(re.findall(pattern, done.stdout), float).squeeze()

    return run


@pytest.mark.long
def test_the_disk_has_the_papers_misfit_and_length(follow):
    printed = follow("paper_disk.py", "out-disk/disk")
    assert printed(r"slope: (\S+)") == pytest.approx(2, abs=0.05)
    assert printed(r"misfit: (\S+)") == pytest.approx(9.0711e-07, rel=0.1)
    assert printed(r"J / P: (\S+)") == pytest.approx(1.5728, rel=0.02)


@pytest.mark.long
def test_the_seam_is_found_and_fits_its_picks(follow):
    printed = follow("gmsh_seam.py", "out-seam/seam")
    assert printed(r"slope: (\S+)") == pytest.approx(2, abs=0.05)
    assert printed(r"true seam (\S+)").min() > 0.8
    assert printed(r"chi2 ([\d.]+)").max() < 1.2


@pytest.mark.long
def test_both_bodies_are_found_in_3d(follow):
    printed = follow("parallel_3d.py", "out-3d/bodies")
    assert printed(r"at (\S+), (\S+), (\S+)") == pytest.approx(np.array([(9, 8, -6), (11, 12, -14)]), abs=0.6)
    assert printed(r"(\d+) cubic") == pytest.approx([268, 268], rel=0.4)


@pytest.mark.long
def test_unknown_slownesses_are_found_with_narrow_ranges(follow):
    printed = follow("unknown_velocities.py", "out-velocities/velocities")
    assert printed(r"host (\S+), body (\S+)")[-1] == pytest.approx([1.0, 1.1], abs=0.008)
    low, high = printed(r"range is (\S+) to (\S+)").T
    assert ((high - low > 0.001) & (high - low < 0.02)).all()


@pytest.mark.long
def test_currents_show_the_length_of_lenses_that_rays_pass_round(follow):
    printed = follow("joint_resistivity.py", "out-resistivity/resistivity")
    assert printed(r"slope: (\S+)") == pytest.approx(2, abs=0.05)
    alone, joint = printed(r"true clay (\S+)")
    assert alone < 0.6 < 0.75 < joint


def test_each_page_is_its_script_with_its_picture():
    folder = DEMOS.parent / "docs" / "tutorials"
    writer = runpy.run_path(folder / "write.py")
    for name, (picture, _) in writer["PICTURES"].items():
        assert (page := (folder / f"{name}.md").read_text()) == writer["page"](name)
        assert "```math" in page
        assert (folder.parent / "pictures" / f"{picture}.png").exists()
