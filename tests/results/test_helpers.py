"""Pictures are the same whoever draws them, and a helper's failure loses none."""

import sys
from contextlib import closing

import pytest
from samples import ball, four_holes, section

from ftt_dolfinx.helpers import Helper, HelperError
from ftt_dolfinx.results.pictures import helpers
from ftt_dolfinx.results.pictures.figures import begin_model
from ftt_dolfinx.results.pictures.helpers import PAINTER, VIEWER, standing_by


def picture(record, folder):
    begin_model(record, folder / "model.png")()
    return (folder / "model.png").read_bytes()


@pytest.mark.long
@pytest.mark.filterwarnings("error:The picture has slices")
@pytest.mark.parametrize("survey", [section(), four_holes()], ids=["2D", "3D"])
def test_helpers_that_stand_by_draw_the_same_picture(survey, monkeypatch, tmp_path):
    record = ball(survey)
    expected = picture(record, tmp_path)
    with standing_by(PAINTER), standing_by(VIEWER):
        monkeypatch.setattr(helpers, "run_here", pytest.fail)
        monkeypatch.setattr(helpers, "Helper", pytest.fail)
        assert picture(record, tmp_path) == expected


@pytest.mark.parametrize("program", ["false", "/no/such/python"])
def test_without_a_working_painter_the_picture_is_drawn_here(program, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", program)
    with standing_by(PAINTER):
        assert picture(ball(section()), tmp_path).startswith(b"\x89PNG")


def test_a_failed_job_gives_its_error_and_fails_those_after_it():
    with closing(Helper()) as helper:
        first, second = helper.submit("math:nothing"), helper.submit("math:sqrt", 4)
        assert "no attribute 'nothing'" in str(first.exception())
        assert isinstance(second.exception(), HelperError)


@pytest.mark.parametrize(
    ("script", "unwanted"),
    [
        ("import ftt_dolfinx.results.files.writing", {"matplotlib", "pyvista", "vtkmodules"}),
        ("from ftt_dolfinx.results.pictures.painter import rehearse; rehearse()", {"mpi4py", "scipy"}),
        ("import ftt_dolfinx.results.pictures.viewer", {"mpi4py", "numba"}),
    ],
    ids=["solver", "painter", "viewer"],
)
def test_no_process_loads_the_libraries_of_another(execute, script, unwanted):
    done = execute(sys.executable, "-c", f"{script}; import sys; print({unwanted} & set(sys.modules))")
    assert done.stdout.strip() == "set()", done.stderr
