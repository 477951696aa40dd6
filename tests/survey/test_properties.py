"""Whatever is saved reads back the same, and damage raises nothing but the input error."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from keeping import SAVINGS, assert_picks, distances, saved
from numpy.testing import assert_allclose

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Survey, diagnose, read_survey

repeatable = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


@st.composite
def surveys(draw):
    axes = draw(st.sampled_from([("x", "z"), ("x", "y"), ("x", "y", "z")]))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    count = draw(st.integers(2, 12))
    # Some axes are constant, which formats are apt to take for absent.
    varies = np.array([True, *(draw(st.booleans()) for _ in axes[1:])])
    sources, receivers = random.uniform(-50, 50, (2, count, len(axes))) * varies + draw(
        st.sampled_from([0, 5e6])
    )
    times = np.linalg.norm(sources - receivers, axis=1) / draw(st.sampled_from([400, 5000, 1.2e8]))
    times[-1] = draw(st.sampled_from([times[-1], np.nan, -1.0]))
    return Survey(
        sources,
        receivers,
        times,
        draw(st.sampled_from([None, times[0] / 50])),
        axes=axes,
        time_unit=draw(st.sampled_from(["s", "ms", "us", "ns"])),
        length_unit=draw(st.sampled_from(["m", "cm", "mm", "km", "ft"])),
        vertical=draw(st.sampled_from(["elevation", "depth"])),
        left_out=["", draw(st.sampled_from(["", "marked invalid"])), *[""] * (count - 2)],
    )


@pytest.mark.parametrize("name", ["picks.csv", "picks.sgt"])
@settings(repeatable, max_examples=60)
@given(survey=surveys())
def test_round_trip(tmp_path, name, survey):
    survey.save(tmp_path / name)
    back = read_survey(tmp_path / name)
    if name.endswith(".sgt"):
        survey = survey.select(survey.usable)
    assert (back.axes, list(back.left_out)) == (survey.axes, list(survey.left_out))
    assert_allclose([back.sources, back.receivers], [survey.sources, survey.receivers], rtol=0, atol=1e-7)
    assert_allclose(back.times, survey.times, rtol=1e-13)
    assert back.errors is None if survey.errors is None else np.allclose(back.errors / survey.errors, 1)


@st.composite
def kept_apart(draw):
    """A line's times as a list or a matrix, and the files of its stations, each saved in any way."""
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    counts = draw(st.integers(3, 5)), draw(st.integers(6, 9))
    ends = [np.c_[np.sort(random.uniform(0, 60, n)), random.uniform(20, 22, n)].round(2) for n in counts]
    times = (distances(*ends) / 1.5 + 0.1).round(2)
    form = draw(st.sampled_from(["{}", "P{}"]))
    sources, receivers = (
        [form.format(first + n) for n in range(count)] for first, count in zip((1, 11), counts, strict=True)
    )
    listed = [[sources[s], receivers[g], t] for (s, g), t in np.ndenumerate(times)]
    labelled = [[None, *receivers], *([name, *row] for name, row in zip(sources, times, strict=True))]
    tables = [
        listed,
        [["shot", "geophone", "time"], *listed],
        times,
        times.T,
        labelled,
        list(zip(*labelled, strict=True)),
    ]
    files = {"content": draw(st.sampled_from(tables))}
    for option, names, points in zip(
        ("stations", "receiver_stations"), (sources, receivers), ends, strict=True
    ):
        header = draw(st.sampled_from([[], [["name", "x", "z"]]]))
        files[option] = header + [[name, *point] for name, point in zip(names, points, strict=True)]
    return {key: saved(rows, draw(st.sampled_from(SAVINGS))) for key, rows in files.items()}, ends, times


@settings(repeatable, max_examples=40)
@given(case=kept_apart())
def test_stations_and_times_kept_apart_read_the_same(read_text, case):
    files, ends, times = case
    assert_picks(read_text(**files, time_unit="ms"), *ends, times / 1000)


SAMPLES = {
    "a.csv": "sx,sy,sz,rx,ry,rz,t_ms,err,valid\n0,0,-1,9,1,-2,4.5,0.1,1\n0,0,-3,9,2,-4,5,0.1,1\n",
    "b.csv": 'Site\nsx;s_depth;rx;r_depth;t\nm;m;m;m;ms\n0;1,5;9;2;"4,5"\n0;3;9;4;5\n',
    "c.sgt": "3 # sensors\n#x y z\n0 1 0\n5 2 0\n9 3 0\n2\n#s g t/ms valid\n1 2 3 1\n3 1 5 1\n0\n",
    "d.vs": "1996 0 3.0\n0 2 4\n-2 2 0\n0 1.5 1\n4 3 1\n9 1 0\n0 5 1\n0 0\n0\n",
    "e.tom": "4.5 1 0 1 9 2\n5 1 0 3 9 4\n",
    "f.3dd": "Site\n1 0 0 1 9 0 2 4.5\n2 0 0 3 9 0 4 5\n",
    "g.csv": "geophone/shot;-2;7;15\n0;2,5;8;17\n4;7;4;12\n8;11;1,5;8\n12;15;6;4\n",
    "h.sgt": "3\nx y n\n0 1 A\n5 2 B\n9 3 C\n// s g t\n0 1 0.003\n2 0 0.005\n",
}
WITH_TABLES = {
    "list": {"content": "1 2 5 4 6\n1 3 9 8 10\n2 3 4 3 5\n", "stations": "1 0 0 1\n2 5 0 2\n3 9 0 1\n"},
    "matrix": {"content": ",A,B,C\nA,,5,9\nB,5,,4\nC,9,4,\n", "stations": "name,x,y\nA,0,0\nB,5,1\nC,9,0\n"},
    "topography": {"content": "sx,rx,t\n0,5,5\n0,9,9\n", "topography": "x;z\n0;1,5\n5;2\n10;3\n"},
}
DEBRIS = [
    *'\n\r\t ,;|."#%-0123xe\0',
    "",
    "nan",
    "inf",
    "1e308",
    "1e-320",
    "9" * 30,
    "\n0\n",
    "\n1\n",
    "\n#x\n",
]
edits = st.tuples(
    st.integers(0, 100),
    st.sampled_from([0, 1, 2, 8, 100]),
    st.sampled_from(DEBRIS).map(str.encode) | st.binary(max_size=3),
)
options = st.sampled_from(
    [
        {},
        {"time_unit": "ms", "vertical": "depth"},
        {"require_times": False},
        {"columns": "t_ms,skip,sx,sz,rx,rz"},
    ]
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
@settings(repeatable, max_examples=120)
@given(damage=st.lists(edits, min_size=1, max_size=3), options=options)
def test_damage_raises_only_the_input_error(read_text, name, damage, options):
    with suppress(InputError):
        diagnose(read_text(damaged(SAMPLES[name], damage), name, **options))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("files", WITH_TABLES.values(), ids=WITH_TABLES)
@settings(repeatable, max_examples=30)
@given(damage=st.lists(edits, min_size=1, max_size=3), which=st.integers(0, 1))
def test_so_does_damage_to_a_file_that_goes_with_another(read_text, files, damage, which):
    name = list(files)[which]
    with suppress(InputError):
        diagnose(read_text(**(files | {name: damaged(files[name], damage)}), time_unit="ms"))


def damaged(text, damage):
    content = text.encode()
    for percent, length, debris in damage:
        start = percent * len(content) // 100
        content = content[:start] + debris + content[start + length :]
    return content
