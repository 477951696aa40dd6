"""The paper's figures, at its own resolution. `-m slow` runs every row and case."""

import re
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from scipy import ndimage

from ftt_dolfinx import method
from ftt_dolfinx.paper.cases import Case, Experiment, arc_lengths, vertices
from ftt_dolfinx.paper.figures import figure
from ftt_dolfinx.paper.studies import Studies
from ftt_dolfinx.paper.tables import TABLES
from ftt_dolfinx.synthetic.shapes import SHAPES

PAGE = (Path(__file__).parents[2] / "docs" / "paper.md").read_text()
ROWS = [
    pytest.param(name, row, id=f"{name}-{number}", marks=() if number == 4 else pytest.mark.slow)
    for name, rows in TABLES.items()
    for number, row in enumerate(rows, 1)
]


def on_the_page(table, row):
    """Give a row's misfit, J / P and any error of length: first the paper's, and then ours."""
    lines = re.search(rf"\*\*Table {table[-1]}\*\*.*\n\n((?:\|.*\n)+)", PAGE)[1].splitlines()
    cells = lines[2 + TABLES[table].index(row)].strip("|").split("|")
    values = np.array(cells[2 if table == "table4" else 1 :], float)
    return values[::2], values[1::2]


@pytest.mark.parametrize("table", TABLES)
def test_the_printed_values_agree_with_the_page_and_with_the_last_column(table):
    for row in TABLES[table]:
        length = row.printed_energy * (row.case.noise or 1) ** 2 / row.case.sigma
        (misfit, *lengths), _ = on_the_page(table, row)
        assert misfit == pytest.approx(row.printed_misfit, rel=0.015)
        if table in ("table3", "table4"):
            assert row.printed_length_error == pytest.approx(abs(length - np.pi / 2), abs=5e-5)
            assert lengths == pytest.approx([length, row.printed_length_error], abs=1e-4)
        else:
            assert lengths == pytest.approx([length], abs=1e-4)


def test_the_first_figures_show_their_sensors_and_rays():
    studies = Studies(MPI.COMM_WORLD, cells=20)
    rays, random, wells = figure([studies.layouts()]).axes[:3]
    counts = [[len(each.get_offsets()) for each in axes.collections[-2:]] for axes in (rays, random, wells)]
    assert counts == [[21, 1], [80, 10], [21, 10]]
    assert len(rays.patches) == 21
    truth, times, recovery = studies.noisy_disk()
    assert times.values[-1, 10] == pytest.approx(1.5, abs=0.06)
    assert recovery.values.mean() == pytest.approx(truth.values.mean(), rel=0.1)


@pytest.mark.long
@pytest.mark.parametrize(("table", "row"), ROWS)
def test_a_row_of_the_tables(table, row):
    compared = row.compare(Experiment(row.case, MPI.COMM_WORLD).recover())
    assert compared["length_ratio"] == pytest.approx(1, abs=0.02)
    assert table == "table4" or 1 / 1.5 < compared["misfit_ratio"] < 1.5
    _, (_, *lengths) = on_the_page(table, row)
    measured = [compared[name] for name in ("length", "length_error") if name in compared]
    assert lengths == pytest.approx(measured, abs=1e-3)


def test_the_printed_shielded_disk_is_one_body_and_our_crescent_two():
    points = vertices(200).T
    counts = [
        ndimage.label(SHAPES[name](points).reshape(201, 201))[1] for name in ("shielded-disk", "crescent")
    ]
    assert counts == [1, 2]


@pytest.mark.long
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
