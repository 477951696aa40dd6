"""The pieces of parallel/model.pvd are the cells of model.vtu, each once and the right way round."""

from mpi4py import MPI

import numpy as np
import pytest
import pyvista
from samples import ball, four_holes, section

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.files.pieces import write_pieces
from ftt_dolfinx.results.files.vtk_files import write_mesh


@pytest.mark.parallel
@pytest.mark.parametrize(("survey", "measure"), [(section(), "Area"), (four_holes(), "Volume")])
def test_the_pieces_integrate_as_the_whole_mesh_does(survey, measure, tmp_path):
    comm, record = MPI.COMM_WORLD, ball(survey)
    folder = comm.bcast(tmp_path)
    write_pieces(record, folder, comm)
    own = tmp_path / f"whole{comm.rank}.vtu"
    write_mesh(own, Simplices(record.points, record.model.mesh.cells), record.fields())
    whole, (pieces,) = pyvista.read(own), pyvista.read(folder / "parallel" / "model.pvd")

    dimension = record.points.shape[1]
    corners = pieces.points[pieces.cell_connectivity.reshape(-1, dimension + 1), :dimension]
    assert pieces.n_cells == whole.n_cells
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).min() > 0
    ours, expected = pieces.integrate_data(), whole.integrate_data()
    for name in (measure, *record.fields()):
        assert ours[name] == pytest.approx(expected[name], rel=1e-9)
