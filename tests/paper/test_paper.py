"""The paper's figures, at its own resolution. `-m slow` runs every row and case."""

from mpi4py import MPI

import numpy as np
import pytest
from scipy import ndimage

from ftt_dolfinx import method
from ftt_dolfinx.paper.cases import Case, Experiment, arc_lengths, vertices
from ftt_dolfinx.paper.studies import Studies
from ftt_dolfinx.paper.tables import TABLES
from ftt_dolfinx.synthetic.shapes import SHAPES

ROWS = [
    pytest.param(name, row, id=f"{name}-{number}", marks=() if number == 4 else pytest.mark.slow)
    for name, rows in TABLES.items()
    for number, row in enumerate(rows, 1)
]


@pytest.mark.long
@pytest.mark.parametrize(("table", "row"), ROWS)
def test_a_row_of_the_tables(table, row):
    compared = row.compare(Experiment(row.case, MPI.COMM_WORLD).recover())
    assert compared["length_ratio"] == pytest.approx(1, abs=0.02)
    assert table == "table4" or 1 / 1.5 < compared["misfit_ratio"] < 1.5


def test_the_printed_shielded_disk_is_one_body_and_our_crescent_two():
    points = vertices(200).T
    counts = [
        ndimage.label(SHAPES[name](points).reshape(201, 201))[1] for name in ("shielded-disk", "crescent")
    ]
    assert counts == [1, 2]


def test_the_disk_converges_under_refinement():
    rows, _ = Studies(MPI.COMM_WORLD, cells=32).convergence()
    for refinement in (1, 2):
        distances = [row["l2_from_finest"] for row in rows if row["refinement"] == refinement]
        assert np.all(np.diff(distances) < 0)


@pytest.mark.slow
def test_the_ten_geometries():
    rows, _ = Studies(MPI.COMM_WORLD).geometries()
    assert np.mean([row["iou"] for row in rows if row["in_paper"]]) >= 0.92


@pytest.mark.slow
def test_tao_needs_a_tenth_of_the_descents_evaluations():
    experiment = Experiment(Case(), MPI.COMM_WORLD)
    objective = experiment.misfit() + experiment.case.sigma * experiment.energy
    descent = method.descend(objective, experiment.no_body(), experiment.bcs, tolerance=0, max_steps=1500)
    tao = method.minimise(objective, experiment.no_body(), experiment.bcs, tolerance=1e-10)
    needed = 1 + np.flatnonzero(np.array(tao.values) <= descent.values[-1])[0]
    print(f"descent: {descent.values[-1]:.5g} after {len(descent.values)}; TAO: that after {needed}")
    assert needed <= min(150, len(descent.values) / 10)


def test_arc_lengths_sum_to_the_curves_length():
    square = np.array([(0, 0), (2, 0), (2, 1), (0, 1)], float)
    assert arc_lengths(square, closed=True) == pytest.approx([1.5] * 4)
    assert arc_lengths(square, closed=False) == pytest.approx([1, 1.5, 1.5, 1])
