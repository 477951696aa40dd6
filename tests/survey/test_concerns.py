"""Each concern, which also becomes a result's warning, is raised by its fault and not by sound picks."""

import numpy as np
import pytest

from ftt_dolfinx.survey import Survey, diagnose

TURNS = np.linspace(0, 2 * np.pi, 12, endpoint=False)
RING = np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
STARTS, ENDS = np.nonzero(~np.eye(12, dtype=bool))
IS_SEVENTH = np.arange(len(STARTS)) == 6


def ring(sensors=RING, factor=1.0, delay=0.0, errors=None):
    times = np.linalg.norm(sensors[STARTS] - sensors[ENDS], axis=1) / 1000
    return Survey(sensors[STARTS], sensors[ENDS], factor * times + delay, errors)


def with_a_stray_receiver():
    survey = ring()
    return Survey(survey.sources, survey.receivers * np.where(IS_SEVENTH, 1000, 1)[:, None], survey.times)


FAULTY = {
    "Only 22 picks": ring().select(slice(None, None, 6)),
    "at 2 places": Survey(RING[STARTS % 2] / 2, RING[ENDS], np.linspace(1e-3, 1.1e-3, len(ENDS))),
    "44 of the 132 picks are left out": ring(factor=np.where(STARTS < 4, -1, 1)),
    "neither seismic nor radar": ring(factor=1000),
    "(line 7). Look for mispicks": ring(factor=np.where(IS_SEVENTH, 100, 1)),
    "stated error of": ring(delay=1e-5 * STARTS, errors=1e-6),
    "trigger delays": ring(delay=1e-4 * STARTS),
    "worst reciprocal pair": ring(delay=1e-3 * IS_SEVENTH),
    "line 7 spans": with_a_stray_receiver(),
    "projected onto a plane": ring(RING + np.outer(np.cos(3 * TURNS), (0, 0, 0.06))),
}


@pytest.mark.parametrize("words", FAULTY)
def test_it_is_raised(words):
    assert words in " ".join(diagnose(FAULTY[words]).concerns)


@pytest.mark.parametrize("errors", [None, 1e-5])
def test_none_is_raised_for_sound_picks(errors):
    noise = np.random.default_rng(0).normal(0, 1e-5, len(STARTS))
    assert diagnose(ring(delay=noise, errors=errors)).concerns == ()


def test_one_fault_gives_one_concern():
    sources, receivers = [[-(x % 4), 0] for x in range(40)], [[x, 0] for x in range(1, 41)]
    times = np.arange(1, 41) / 1000
    assert diagnose(Survey(sources, receivers, times)).concerns == ()
    (concern,) = diagnose(Survey(np.zeros((40, 2)), receivers, times)).concerns
    assert "one place" in concern
    times[6] = 9.999
    (concern,) = diagnose(Survey(sources, receivers, times)).concerns
    assert "line 7" in concern
