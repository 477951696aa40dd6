"""A program outside the package adds a result file by appending one entry to the table of outputs."""

import json

import pytest
from cases import HOST, crosshole

from ftt_dolfinx import InputError, invert, load_result
from ftt_dolfinx.results.files.manifest import our_files
from ftt_dolfinx.results.files.outputs import OUTPUTS, Output

QUICK = {"cells": 16, "materials": 1}


def write_cells(record, path):
    path.write_text(str(record.summary["cells"]))


@pytest.fixture
def added():
    before = list(OUTPUTS)
    OUTPUTS.append(Output("cells.txt", "The number of cells.", write_cells))
    yield OUTPUTS
    OUTPUTS[:] = before


def test_an_added_output_is_written_and_replaced_as_one_of_ours(added, tmp_path):
    invert(crosshole(HOST), out=tmp_path, **QUICK)
    assert (tmp_path / "cells.txt").read_text() == "16"
    invert(crosshole(HOST), out=tmp_path, overwrite=True, **QUICK | {"cells": 18})
    assert (tmp_path / "cells.txt").read_text() == "18"

    written = (tmp_path / "cells.txt").stat().st_ino
    invert(crosshole(HOST), out=tmp_path, resume=True, rays=True, **QUICK | {"cells": 18})
    assert {"cells.txt", "rays.vtp"} <= our_files(tmp_path)
    assert (tmp_path / "cells.txt").stat().st_ino == written
    assert json.loads((tmp_path / "summary.json").read_text())["settings"]["rays"]


def test_a_users_file_of_its_name_is_refused_before_any_work(added, tmp_path):
    (tmp_path / "cells.txt").write_text("mine")
    with pytest.raises(InputError, match=r"cells\.txt"):
        invert(crosshole(HOST), out=tmp_path, overwrite=True, progress=pytest.fail, **QUICK)
    assert (tmp_path / "cells.txt").read_text() == "mine"


def test_it_stays_ours_after_a_program_without_it_draws_again(added, ftt, tmp_path, pytestconfig):
    added.append(Output("solid.txt", "Only in 3D.", write_cells, lambda plan: plan.dimension == 3))
    added.append(Output("more/cells.txt", "In a subfolder.", write_cells))
    load_result(pytestconfig.rootpath / "tests/data/version3/result").save(tmp_path)
    own = [added.pop() for _ in range(3)]
    assert ftt("plot", tmp_path)[0] == 0
    added += own
    assert {"cells.txt", "more/cells.txt"} <= our_files(tmp_path)
    assert not (tmp_path / "solid.txt").exists()
