"""A layout, a data term, a block and an output, each added from outside just as docs/architecture.md says."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import CELLS, HOST, crosshole
from scipy import sparse

from ftt_dolfinx import invert, load_result
from ftt_dolfinx.fitting.terms import DataTerm, Gradient, Quadratic
from ftt_dolfinx.ground.blocks import Block, Hyperprior
from ftt_dolfinx.inversion.problem import TERMS
from ftt_dolfinx.results.files.outputs import OUTPUTS, Output
from ftt_dolfinx.results.words import Words
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.search.searcher import TIMING

QUICK = {"cells": CELLS, "anisotropy": "none", "background": "constant", "delays": "off"}


class Dam(Layout):
    """Recognised by the title, so that no other test meets it."""

    name = "galleries"
    subject = "dam"
    precedence = 100

    @classmethod
    def recognises(cls, site, settings):
        return settings.title == "A dam"

    def domain_of(self, site):
        return site.under_surface()


class DamWords(Words):
    layout = Dam
    host = "dam"


def test_a_layout(tmp_path):
    summary = invert(crosshole(), title="A dam", out=tmp_path, **QUICK).summary
    assert (summary["layout"], summary["subject"], summary["domain"]) == ("galleries", "dam", "surface")
    assert " in a dam of " in summary["finding"]
    assert "the rest of the dam" in (tmp_path / "report.html").read_text()
    assert load_result(tmp_path).summary["finding"] == summary["finding"]


@dataclass(frozen=True)
class Core(DataTerm):
    """The host's local log slowness, as measured on a core."""

    measured: float
    error: float = 1e-5

    def value(self, state):
        return 0.5 * self.residual(state) ** 2

    def gradient(self, state):
        return Gradient(by_values=self.residual(state) * self.by_values(state))

    def gauss_newton(self, state, unknowns):
        row = self.by_values(state)[state.ground.free]
        return Quadratic(np.outer(row, row), self.residual(state) * row)

    def summary(self, state):
        return {"core_residual": self.residual(state)}

    def residual(self, state):
        return float(state.ground.means[-1] - self.measured) / self.error

    def by_values(self, state):
        return np.eye(len(state.ground.values))[len(state.materials) - 1] / self.error


def test_a_data_term():
    TERMS.append(lambda problem: Core(np.log(problem.picks.velocity_unit / (1.004 * HOST))))
    try:
        summary = invert(crosshole(), materials=2, **QUICK).summary
    finally:
        TERMS.pop()
    assert summary["velocities"]["host"] == pytest.approx(1.004 * HOST, rel=2e-4)
    assert abs(summary["core_residual"]) < 3


@dataclass(frozen=True)
class Cable:
    """A delay in proportion to the receiver's local height, as of a signal along its cable."""

    heights: np.ndarray
    block: Block

    @classmethod
    def offered(cls, searcher):
        block = Block.of(np.ones((1, 1)), Hyperprior(0.1, 0.001, 1.0))
        return cls(searcher.picks.receivers[:, -1], block.reset(True))

    def with_block(self, block):
        return replace(self, block=block)

    def by_pick(self):
        return self.block.values[0] * self.heights

    def derivative(self):
        return sparse.csr_array(self.heights[:, None])


def test_a_block(monkeypatch, tmp_path):
    survey = crosshole()
    heights = survey.receivers[:, -1] - survey.receivers[:, -1].min()
    late = survey.with_times(survey.times + 5e-5 * heights, survey.errors)
    assert invert(late, materials=2, **QUICK).summary["chi2"] > 3
    monkeypatch.setitem(TIMING, "cable", Cable.offered)
    summary = invert(late, materials=2, out=tmp_path, **QUICK).summary
    assert summary["chi2"] == pytest.approx(1, abs=0.35)
    assert summary["velocities"]["host"] == pytest.approx(HOST, rel=0.01)


def test_an_output(tmp_path):
    OUTPUTS.append(
        Output("finding.txt", "The finding.", lambda record, path: path.write_text(record.summary["finding"]))
    )
    try:
        summary = invert(crosshole(HOST), out=tmp_path, materials=1, cells=16).summary
    finally:
        OUTPUTS.pop()
    assert (tmp_path / "finding.txt").read_text() == summary["finding"]
