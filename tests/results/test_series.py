"""Each model of series.pvd has a time of its own."""

from dataclasses import replace

import numpy as np
import pyvista as pv
from samples import ball, section

from ftt_dolfinx.inversion.solution import Snapshot
from ftt_dolfinx.results.files.vtk_files import write_series


def test_models_keep_their_order_where_the_count_of_evaluations_stands_still_or_falls(tmp_path):
    record = ball(section())
    mesh, counts = record.model.mesh, [0, 7, 7, 8, 3, 20]
    fields = [np.full(len(mesh.points), number, np.float32) for number in range(len(counts))]
    snapshots = [Snapshot(count, mesh, field, field) for count, field in zip(counts, fields, strict=True)]
    write_series(replace(record, snapshots=snapshots), tmp_path / "series.pvd")
    reader = pv.get_reader(tmp_path / "series.pvd")
    assert reader.time_values == [0, 7, 8, 9, 10, 20]
    for number in range(len(counts)):
        reader.set_active_time_point(number)
        (model,) = reader.read()
        assert model["phase"][0] == number
