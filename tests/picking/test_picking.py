import json

import numpy as np
import pytest
from shot_records import GEOPHONES, HERTZ, SHOTS, TIMES, line_records, misses, traces_at

from ftt_dolfinx import InputError, invert, pick, read_survey
from ftt_dolfinx.synthetic.records import traces_of, wavelet, write_segy


def noise_like(traces, seed):
    return traces_of(TIMES, np.full(len(traces), np.nan), np.zeros(len(traces)), HERTZ, 0.04, seed)


def test_the_picks_are_on_the_first_arrival_and_the_frequency_reaches_the_inversion(tmp_path):
    def with_bad_channels(number, traces):
        traces[5] = 0
        traces[9] = 50 * noise_like(traces, number)[0]
        traces[12] *= -1
        return traces

    pick(line_records(tmp_path, with_bad_channels), out=tmp_path / "out")
    survey = read_survey(tmp_path / "out" / "picks.csv")
    assert survey.usable.sum() >= 4 * 13
    assert not {15, 27} & set(survey.receivers[survey.usable, 0])
    assert np.abs(misses(survey)).max() < 1.5e-3
    assert (survey.errors[survey.usable] < 1e-3).all()
    assert survey.frequency == pytest.approx(HERTZ, rel=0.15)
    assert invert(survey, cells=24, materials=1).summary["blur"]["frequency"] == survey.frequency
    assert invert(survey, cells=24, materials=1, frequency="rays").summary["blur"] is None


def test_the_air_wave_is_not_picked_where_it_comes_first(tmp_path):
    survey = pick(line_records(tmp_path, soil=200.0))
    is_near = np.linalg.norm(survey.receivers - survey.sources, axis=1)[survey.usable] < 12
    assert is_near.sum() > 12
    assert np.abs(misses(survey, 200.0)[is_near & (survey.times[survey.usable] > 0.012)]).max() < 2e-3


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_gives_no_picks(seed, tmp_path):
    paths = line_records(tmp_path, lambda number, traces: noise_like(traces, 10 * seed + number))
    with pytest.warns(UserWarning, match="no picks"):
        assert not pick(paths, out=tmp_path / "out").usable.any()


def test_the_model_supplies_no_time_to_a_record_of_noise(tmp_path):
    paths = line_records(tmp_path, lambda number, traces: noise_like(traces, 0) if number == 1 else traces)
    with pytest.warns(UserWarning, match="Under half .* shot1.segy"):
        survey = pick(paths)
    assert SHOTS[1] not in survey.sources[survey.usable, 0]


def test_an_early_trigger_is_named_and_taken_off(tmp_path):
    paths = line_records(
        tmp_path, lambda number, traces: traces_at(SHOTS[2], 0.03) if number == 2 else traces
    )
    with pytest.warns(UserWarning, match=r"early in shot2.segy by (29|30)"):
        assert np.abs(misses(pick(paths))).max() < 2e-3


@pytest.mark.long
def test_repeated_shots_give_one_pick_and_are_compared(tmp_path):
    paths = line_records(tmp_path, shots=(*SHOTS, SHOTS[0]))
    assert len(pick(paths)) <= 4 * len(GEOPHONES)
    write_segy(paths[-1], traces_at(SHOTS[0], soil=400.0), TIMES, np.array([SHOTS[0], 0]), GEOPHONES)
    with pytest.warns(UserWarning, match="shot4.segy repeats shot0.segy"):
        pick(paths)


@pytest.mark.long
def test_a_run_of_lost_arrivals_between_wells_reaches_the_finding(tmp_path):
    times = 2e-5 * np.arange(-50, 900)
    receivers = np.column_stack([np.full(21, 20.0), -np.arange(21.0)])
    for number, z in enumerate(-np.arange(0.0, 21, 2)):
        arrivals = np.linalg.norm(receivers - [0, z], axis=1) / 2500
        is_live = np.abs((z + receivers[:, 1]) / 2 + 10) > 1.6
        traces = wavelet(1000 * (times - arrivals[:, None])) * is_live[:, None]
        traces += 0.05 * np.random.default_rng(number).standard_normal(traces.shape)
        write_segy(tmp_path / f"{number}.sgy", traces, times, np.array([0, z]), receivers)
    survey = pick(sorted(tmp_path.glob("*.sgy")))
    true = np.linalg.norm(survey.receivers - survey.sources, axis=1) / 2500
    is_live = np.abs((survey.sources + survey.receivers)[:, 1] / 2 + 10) > 1.6
    assert (np.abs(survey.times - true)[is_live] < 1.5e-4).mean() > 0.97
    assert (~is_live).sum() > 30
    assert not survey.usable[~is_live].any()
    assert "the signal is lost" in invert(survey, cells=24).summary["finding"]


def test_corrections_are_applied_and_never_lost(tmp_path, ftt):
    paths, out = line_records(tmp_path), tmp_path / "out"
    (first := tmp_path / "first.csv").write_text(
        'record,channel,time_ms\n"shot0.segy",3,11.25\nshot0.segy,4,\n'
    )
    (second := tmp_path / "second.csv").write_text("Record;Channel;Time (s)\nshot1.segy;1;0,0195\n")
    assert ftt("pick", *paths, "--out", out, "--corrections", first)[0] == 0
    assert "--overwrite" in ftt("pick", *paths, "--out", out)[2]
    assert "2 of the kept corrections" in ftt("pick", *paths[1:], "--out", out, "--corrections", second)[2]
    assert ftt("pick", *paths, "--out", out, "--overwrite")[0] == 0
    survey = read_survey(out / "picks.csv")
    times = dict(
        zip(
            map(tuple, np.column_stack([survey.sources[:, 0], survey.receivers[:, 0]])),
            survey.times,
            strict=True,
        )
    )
    assert (times[-1.5, 6], times[13.5, 0]) == pytest.approx((0.01125, 0.0195))
    assert (-1.5, 9) not in times
    content = (out / "picks.html").read_text().partition('application/json">')[2].partition("</script>")[0]
    assert len(json.loads(content)["corrections"]) == 3


def test_a_correction_of_no_trace_and_a_users_own_picks_are_refused(tmp_path):
    paths = line_records(tmp_path)
    (wrong := tmp_path / "wrong.csv").write_text(
        "record,channel,time_ms\nshot0.segy,3,11\nshot0.segy,99,12\n"
    )
    with pytest.raises(InputError, match=r"wrong.csv, line 3: no record"):
        pick(paths, corrections=wrong)
    (tmp_path / "picks.csv").write_text("mine")
    with pytest.raises(InputError, match="ftt did not write"):
        pick(paths, out=tmp_path, overwrite=True)
    assert (tmp_path / "picks.csv").read_text() == "mine"
