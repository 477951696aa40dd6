"""An option that has no effect on an inversion is named."""

from dataclasses import replace
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest
from petsc4py import PETSc
from rings import ROUND, ring_survey
from test_piles import log

from ftt_dolfinx import Settings
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.results.unused_options import name_unused_options
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.synthetic import layouts

PAPER = {"method": "paper", "velocities": (1500, 1100)}
RING = ring_survey(ROUND, [])


def problem_of(settings, survey=RING, mesh=None):
    return Problem.of(survey, settings, MPI.COMM_SELF, mesh)


def said(settings, problem=None, **found):
    summary = {"warnings": [], "notes": [], "bodies": [{}], "materials": []} | found
    name_unused_options(summary, settings, problem or problem_of(settings), has_out=False)
    return summary["warnings"] + summary["notes"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            PAPER | {"delays": "auto"},
            "--delays auto had no effect, as --method paper always has --delays off",
        ),
        (PAPER | {"loss": "robust"}, "--loss robust had no effect"),
        (PAPER | {"materials": "auto"}, "--materials auto had no effect"),
        (PAPER | {"background": "auto"}, "--background auto had no effect"),
        (PAPER | {"anisotropy": "auto"}, "--anisotropy auto had no effect, as --method paper"),
        (PAPER | {"slips": "keep"}, "--slips had no effect"),
        ({"scheme": "paper", "anisotropy": "auto"}, "--anisotropy auto had no effect"),
        ({"seed": 3}, "--seed had no effect"),
        ({"overwrite": True}, "--overwrite had no effect"),
    ],
)
def test_an_option_that_others_put_out_of_use(options, words):
    (remark,) = said(Settings(**options))
    assert remark.startswith(words)


@pytest.mark.parametrize(
    "options",
    [
        {},
        PAPER,
        PAPER | {"delays": "off", "materials": 2},
        {"seed": 3, "ensemble": 4},
        {"sigma": 2, "cells": 30},
    ],
)
def test_nothing_is_said_of_options_that_apply_even_when_settings_are_made_again(options):
    settings = Settings(**options)
    dumps = settings.model_dump(), settings.model_dump(mode="json"), settings.model_dump(exclude_none=True)
    for each in (settings, *(Settings(**dump) for dump in dumps)):
        assert said(each) == []


def test_a_choice_is_still_named_in_settings_that_were_made_again():
    (remark,) = said(Settings(**Settings(seed=3).model_dump()))
    assert remark.startswith("--seed")


def test_options_of_a_boundary_in_a_model_with_none():
    settings = Settings(sigma=2, gamma=3, interface_width=4, optimizer="descent", max_evaluations=9)
    named = [each.split()[0] for each in said(settings, bodies=[])]
    assert named == ["--sigma", "--gamma", "--interface-width", "--optimizer", "--max-evaluations"]
    assert said(settings, bodies=[], changes=[{}]) == []


def test_a_given_velocity_goes_before_that_of_a_void():
    settings = Settings(velocities=(1500, 400), void=True)
    assert "--void did not set" in said(settings, materials=[{"is_void": True, "velocity": 400.0}])[0]
    assert said(settings, materials=[{"is_void": True, "velocity": 150.0}]) == []


def test_options_that_the_users_mesh_overrules():
    x, y = np.meshgrid(*[np.linspace(-0.31, 0.31, 21)] * 2)
    corners = np.arange(21 * 21).reshape(21, 21)[:-1, :-1].reshape(-1, 1)
    cells = np.vstack([corners + np.array(each) for each in ([0, 1, 22], [0, 22, 21])])
    settings = Settings(cells=8, domain="box")
    problem = problem_of(settings, mesh=Simplices(np.column_stack([x.ravel(), y.ravel()]), cells))
    domain, cells = said(settings, problem)
    assert domain.startswith("--domain did not shape")
    assert cells.startswith("--cells 8 was raised to")


def test_options_that_the_kind_of_survey_has_no_use_for():
    stations = np.column_stack([np.arange(12.0), np.zeros(12)])
    line = layouts.all_pairs(stations[::3], stations)
    line = line.with_times(offsets(line.sources, line.receivers) / 800)
    settings = Settings(anisotropy="auto", slips="keep")
    assert [each.split()[0] for each in said(settings, problem_of(settings, line))] == ["--anisotropy"]
    assert "in a pile" in said(settings, problem_of(settings, log(2)))[0]


def test_a_start_with_no_boundary():
    settings = Settings(start="earlier")
    problem = replace(problem_of(settings), earlier=SimpleNamespace(material=np.zeros(5, int)))
    assert said(settings, problem)[0].startswith("--start had no effect")


def test_the_options_of_tao_where_it_does_not_run():
    PETSc.Options()["tao_type"] = "bqnls"
    try:
        assert "-tao_type had no effect" in said(Settings(optimizer="descent"))[0]
        assert "-tao_type" in said(Settings(), bodies=[])[0]
        assert said(Settings()) == []
    finally:
        del PETSc.Options()["tao_type"]
