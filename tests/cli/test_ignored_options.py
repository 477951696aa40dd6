"""No flag is dropped in silence."""

import pytest
from rings import ROUND, ring_survey

from ftt_dolfinx import InputError, api


@pytest.fixture
def picks(tmp_path):
    ring_survey(ROUND, []).save(tmp_path / "ring.csv")
    return tmp_path / "ring.csv"


@pytest.fixture
def invert(ftt, picks, monkeypatch):
    """Run `ftt invert` as far as its settings; gives those and all that it printed."""

    def run(*words):
        met = []

        def stop(_, settings, *__, **___):
            met.append(settings)
            raise InputError("stopped")

        monkeypatch.setattr(api, "run_inversion", stop)
        _, out, err = ftt("invert", picks, "--out", picks.with_name("out"), *words)
        return met[0], out + err.removesuffix("ftt: error: stopped\n")

    return run


def test_contours_add_up(invert):
    settings, said = invert("--contours", 800, 1200, "--about", "a", "--contours=1500", "--about", "b")
    assert (settings.contours, settings.about, said) == ((800, 1200, 1500), ("a", "b"), "")


def test_too_many_contours_in_all_are_not_refused(invert):
    settings, said = invert("--contours", *range(100, 1300, 100), "--contours", 2000)
    assert settings.contours == (2000,)
    assert "only the last --contours" in said


def test_a_repeated_option_is_named_with_the_value_that_counts(invert):
    settings, said = invert("--cells", 30, "--velocities", 1, 2, "--cells=40", "--velocities", 3, 4, 5)
    assert (settings.cells, settings.velocities) == (40, (3, 4, 5))
    assert "--cells was given 2 times, and only the last is used: 40." in said
    assert "--velocities was given 2 times, and only the last is used: 3 4 5." in said


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("compare", "--out"),
        ("check", "--plot"),
        ("forward", "--noise"),
        ("resolve", "--at"),
        ("paper", "--out"),
    ],
)
def test_every_command_names_a_repeat(ftt, command, option):
    assert f"{option} was given 2 times" in ftt(command, option, "a", option, "b")[2]


def test_what_a_configuration_loses_is_named(invert, tmp_path):
    (config := tmp_path / "job.toml").write_text(
        "cells = 30\ngamma = 2\nmax-evaluations = 5\nmax_evaluations = 6"
    )
    settings, said = invert("--config", config, "--cells", 40, "--gamma", 2)
    assert (settings.cells, settings.max_evaluations) == (40, 6)
    assert "--cells replaces the cells of" in said
    assert "max_evaluations in two spellings" in said
    assert "--gamma" not in said


def test_forward_names_a_seed_with_no_noise_and_a_law_to_estimate(ftt, picks):
    words = "forward", "disk", picks, "--velocities", 1500, 1200, "--out", picks.with_name("times.csv")
    status, _, said = ftt(*words, "--seed", 4, "--anisotropy", "auto")
    assert status == 0
    assert "--seed has no effect without --noise" in said
    assert "--anisotropy auto has no effect" in said
    assert ftt(*words, "--seed", 4, "--noise", "1us", "--overwrite")[::2] == (0, "")


def test_resolve_names_overwrite_with_no_folder(ftt, picks):
    said = ftt("resolve", picks, "--velocities", 1500, 1200, "--size", 9, "--overwrite")[2]
    assert "--overwrite has no effect without --out" in said


def test_words_that_petsc_took_and_never_read_are_named(execute, picks):
    done = execute("ftt", "check", picks, "-time_unit", "ms", "-tao_monitor", "-options_left", "0")
    assert done.returncode == 0
    assert done.stderr.splitlines() == [
        "warning: -tao_monitor was taken for an option of PETSc, and had no effect.",
        "warning: -time_unit was taken for an option of PETSc, and had no effect. "
        "Give --time-unit for that of ftt.",
    ]
