"""A crew's slips are named and mended, and are not drawn as bodies."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import crosshole

from ftt_dolfinx import Survey, invert
from ftt_dolfinx.survey.slips import MISPLACED, Slip, glaring_slips

ANGLES = np.arange(12) * np.pi / 6
RING = 0.3 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
GEOPHONES, SHOTS = np.arange(24) * 2.0, np.array([-1, 7, 15, 23, 31, 39, 47.0])


def trunk(noted=RING):
    """A sound one, with its sensors noted at these places."""
    source, receiver = np.nonzero(~np.eye(12, dtype=bool))
    times = np.linalg.norm(RING[source] - RING[receiver], axis=1) / 1500
    times += 2e-6 * np.random.default_rng(0).standard_normal(len(times))
    names = np.char.add("S", np.column_stack([source + 1, receiver + 1]).astype(str))
    return Survey(noted[source], noted[receiver], times, axes=("x", "y"), stations=names)


def line(fired=SHOTS, reversed_shot=None):
    """Over 3 m of 500 on 2,500 m/s. The shots are noted at SHOTS."""
    offsets = np.abs(GEOPHONES - fired[:, None])
    times = np.minimum(offsets / 500, offsets / 2500 + 6 * np.sqrt(500.0**-2 - 2500.0**-2))
    times += 2e-4 * np.random.default_rng(0).standard_normal(times.shape)
    if reversed_shot is not None:
        times[reversed_shot] = times[reversed_shot, ::-1]
    ends = np.repeat(SHOTS, len(GEOPHONES)), np.tile(GEOPHONES, len(SHOTS))
    return Survey(*(np.column_stack([x, 0 * x]) for x in ends), times.ravel())


SWAPPED = trunk(RING[[0, 1, 3, 2, *range(4, 12)]])
MISFIRED = line(np.where(SHOTS == 7, 27.0, SHOTS))


@pytest.mark.parallel
@pytest.mark.long
def test_swapped_channels_are_mended_and_a_sound_trunk_stays_sound():
    result = invert(SWAPPED, cells=32)
    (fault,), summary = result.summary["faults"], result.summary
    assert (fault["kind"], sorted(fault["names"]), fault["action"]) == ("swapped", ["S3", "S4"], "mended")
    assert sorted(fault["places"]) == sorted(RING[2:4].tolist())
    assert not summary["bodies"]
    assert summary["warnings"][0].startswith(fault["description"])
    assert np.array_equal(result.survey.sources, trunk().sources)


@pytest.mark.long
def test_a_slip_that_is_kept_is_only_reported():
    result = invert(SWAPPED, cells=32, slips="keep")
    assert (result.summary["faults"][0]["kind"], result.summary["faults"][0]["action"]) == ("swapped", "kept")
    assert np.array_equal(result.survey.sources, SWAPPED.sources)
    assert result.summary["rms"] > 4e-6


def test_a_sensor_out_of_place_is_put_back():
    noted = RING.copy()
    noted[4] += 0.45 * (RING[5] - RING[4])
    result = invert(trunk(noted), cells=32)
    (fault,) = result.summary["faults"]
    assert (fault["kind"], fault["names"], fault["places"]) == ("out_of_place", ["S5"], [noted[4].tolist()])
    assert result.survey.sources == pytest.approx(trunk().sources, abs=0.01)
    assert not result.summary["bodies"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("survey", "kind", "place", "left_out"),
    [
        (line(reversed_shot=5), "reversed", 39, {}),
        (line(reversed_shot=6), "reversed", 47, {}),
        (MISFIRED, "misplaced_shot", 7, {MISPLACED: 24}),
    ],
)
def test_a_bad_shot_is_named_and_the_layer_is_found(survey, kind, place, left_out):
    summary = invert(survey).summary
    (fault,) = summary["faults"]
    assert (fault["kind"], fault["places"], summary["picks_left_out"]) == (kind, [[place, 0]], left_out)
    assert np.median([row["depth"] for row in summary["depths"]]) == pytest.approx(3, rel=0.15)


def test_a_misfit_that_both_directions_share_gives_no_all_clear():
    sound, shared = trunk(), np.random.default_rng(1).standard_normal((12, 12))
    shared = (shared + shared.T)[~np.eye(12, dtype=bool)]
    summary = invert(sound.with_times(sound.times + 5e-6 * shared), cells=32).summary
    assert not summary["bodies"]
    assert any("there and back share" in warning for warning in summary["warnings"])


def test_a_body_is_not_taken_for_a_slip():
    assert invert(crosshole(), cells=32).summary["faults"] == []


@pytest.mark.long
def test_a_run_that_was_cut_short_goes_on_with_the_mended_picks(tmp_path):
    def stop(step, done):
        if step.startswith("bounding"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        invert(SWAPPED, cells=32, out=tmp_path, progress=stop, comm=MPI.COMM_SELF)
    steps = []
    result = invert(
        SWAPPED,
        cells=32,
        out=tmp_path,
        resume=True,
        progress=lambda step, _: steps.append(step),
        comm=MPI.COMM_SELF,
    )
    assert not any(step.startswith("finding") for step in steps)
    assert (result.summary["faults"][0]["action"], result.summary["bodies"]) == ("mended", [])
    assert "seem to be swapped" in (tmp_path / "report.html").read_text().partition('id="faults"')[2]


def test_glaring_slips_show_with_no_model():
    assert [slip.kind for slip in glaring_slips(SWAPPED, False)] == ["swapped"]
    assert [slip.shot for slip in glaring_slips(line(reversed_shot=5), True)] == [(39, 0)]
    (slip,) = glaring_slips(MISFIRED, True)
    assert slip.true_places[0] == pytest.approx((27, 0), abs=1)
    assert not [
        *glaring_slips(trunk(), False),
        *glaring_slips(line(), True),
        *glaring_slips(crosshole(), False),
    ]


def test_a_station_keeps_its_name_when_a_shot_is_turned_round():
    survey = line()
    survey = replace(
        survey, stations=np.column_stack([survey.sources[:, 0], survey.receivers[:, 0]]).astype(str)
    )
    channels = survey.receivers[:24]
    mended = Slip.of("reversed", "receiver", channels, channels[::-1], survey.sources[0]).mended(survey)
    assert np.array_equal(mended.receivers[:24], channels[::-1])
    assert np.array_equal(mended.stations[:, 1].astype(float), mended.receivers[:, 0])
