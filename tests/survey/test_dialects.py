"""Several files, pyGIMLi's dialects, workbooks' special cells, and refusals whose cure works."""

import io
import re

import numpy as np
import openpyxl
import pytest
from keeping import GEOPHONES, LINE_MS, SHOTS, assert_picks, saved
from numpy.testing import assert_allclose

from ftt_dolfinx import InputError, read_survey
from ftt_dolfinx.survey.naming import file_and_line
from ftt_dolfinx.survey.reading.files import read_layout

LEVEL = SHOTS * (1, 0), GEOPHONES * (1, 0), LINE_MS / 1000
ROWS = [[*SHOTS[s], *GEOPHONES[g], t] for (s, g), t in np.ndenumerate(LINE_MS)]
ALONG = [[sx, rx, t] for sx, _, rx, _, t in ROWS]


def vs(shot):
    picks = "".join(f"{x} {t} 1\n" for x, t in zip(GEOPHONES[:, 0], LINE_MS[shot], strict=True))
    return f"1996 0 3.0\n0 1 3.0\n{SHOTS[shot, 0]} 8 0.0\n{picks}0 0\n0\n0 0\n"


def test_a_file_for_each_shot(write):
    survey = read_survey([write(f"shot{shot}.vs", vs(shot)) for shot in range(3)])
    assert_picks(survey, *LEVEL)
    assert file_and_line(survey.select(slice(9, None)), 0) == "shot1.vs, line 5"
    assert len(survey.notes) == 1


def test_shots_joined_in_one_file(read_text):
    assert_picks(read_text("".join(map(vs, range(3)))), *LEVEL)


def test_files_of_other_kinds_and_units_join(write):
    pck = "".join(f"{t} 0 {sx} 0 {rx} 0\n" for sx, rx, t in ALONG[8:16]) + "-1 0 9.5 0 24 0\n"
    table = saved(
        [["sx_cm", "rx_cm", "t", "err"], *([100 * sx, 100 * rx, t, 0.5] for sx, rx, t in ALONG[16:])]
    )
    survey = read_survey([write("a.vs", vs(0)), write("b.PCK", pck), write("c.csv", table)], time_unit="ms")
    assert_picks(survey.select(survey.usable), *LEVEL)
    assert_allclose(survey.errors, 0.0005)


def test_files_in_other_coordinates_do_not_join(write):
    with pytest.raises(InputError, match=r"a\.vs places its sensors by x z and b\.csv by x y"):
        read_survey([write("a.vs", vs(0)), write("b.csv", "sx,sy,rx,ry,t_ms\n0,1,5,9,4\n")])


SGT = "3\n# x z\n0 1\n10 2\n20 3.5\n2\n# s g t\n1 2 0.005\n3 1 0.011\n"
DIALECTS = {
    "no hash": SGT.replace("# ", ""),
    "slashes": SGT.replace("#", "//"),
    "no count of picks": SGT.replace("2\n# s", "# s"),
    "words after counts": SGT.replace("3\n# x", "3 sensors\n# x").replace("2\n# s", "2 picks\n# s"),
    "numbered sensors": "3\n# id x z\n1 0 1\n2 10 2\n3 20 3.5\n" + SGT[SGT.index("2\n# s") :],
    "labelled sensors": "3\n# x z\n0 1 A\n10 2 B\n20 3.5 C\n" + SGT[SGT.index("2\n# s") :],
    "more values than names": SGT.replace("0.005", "0.005 7").replace("0.011", "0.011 8"),
    "fewer values than names": SGT.replace("x z", "x y z").replace("g t", "g t err"),
    "from zero": SGT.replace("1 2 0.005\n3 1", "0 1 0.005\n2 0"),
    "never marked valid": SGT.replace("g t", "g t valid")
    .replace("0.005", "0.005 0")
    .replace("0.011", "0.011 0"),
    "as electrodes": SGT.replace("s g t", "a m t"),
    "capitals and words": SGT.replace("s g t", "Shot Geophone T/s"),
}


@pytest.mark.parametrize("content", DIALECTS.values(), ids=DIALECTS)
def test_sgt_dialects(read_text, content):
    survey = read_text(content)
    assert_allclose(
        np.c_[survey.sources, survey.receivers, survey.times], [[0, 1, 10, 2, 0.005], [20, 3.5, 0, 1, 0.011]]
    )


def test_errors_that_exceed_their_times_are_queried(read_text):
    content = SGT.replace("g t", "g t err").replace("0.005", "0.005 0.03").replace("0.011", "0.011 0.001")
    assert "1 exceed their own time" in read_text(content).notes[0]


def test_an_invalid_pick_needs_no_sensor(read_text):
    survey = read_text(SGT[: SGT.index("# s")] + "# s g t valid\n1 2 0.005 1\n0 1 0.011 0\n")
    assert (survey.receivers[0].tolist(), survey.usable.tolist()) == ([10, 2], [True, False])


@pytest.mark.parametrize(
    "header",
    [
        "Shot position (m),Geophone position (m),Travel time (ms)",
        "Source location,Receiver location,First arrival [ms]",
        "Shot (m),Geophone (m),P-wave onset (ms)",
        "Schuss x,Geophon x,Laufzeit in ms",
    ],
)
def test_common_header_words(read_text, header):
    assert_picks(read_text(header.encode() + b"\n" + saved(ALONG)), *LEVEL)


def sheet_with(error, number_format="General"):
    book = openpyxl.Workbook()
    book.active.append(["sx", "rx", "t_ms", "error", "remark"])
    book.active.append([0, 9, 5, error, "=B2-A2"])
    book.active["D2"].number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_percentages(read_text):
    for content in (sheet_with(0.02, "0.0%"), "sx;rx;t_ms;error\n0;9;5;2,0 %\n", sheet_with(0.1, '0.0"%"')):
        assert_allclose(read_text(content).errors, [1e-4])
    with pytest.raises(InputError, match=r"line 3: .*among percentages"):
        read_text("sx,rx,t_ms,error\n0,9,5,2%\n0,8,4,0.1\n")


def test_a_formula_that_was_never_worked_out(read_text):
    with pytest.raises(InputError, match=r"line 2: .*formulas have no saved values"):
        read_text(sheet_with("=C2/50"))


REFUSED = {
    "unknown time": ([["source_x_m", "receiver_x_m", "chosen_ms"], *ALONG], "'chosen_ms'", LEVEL),
    "no header": (ALONG, "3 values", LEVEL),
    "a name on each line": ([["Line 4"], [5], *"abcde", *ROWS], "5 values", None),
    "foreign header": ([["van", "naar", "tijd"], *ALONG], "'tijd'", LEVEL),
    "one unknown end": ([["sx", "pickup", "t_ms"], *ALONG], "'pickup'", LEVEL),
    "unknown heights": ([["sx", "s_up", "rx", "r_up", "t_ms"], *ROWS], "'r_up'", None),
    "two times": (
        [["sx", "sz", "rx", "rz", "t_ms", "time_ms"], *([*row, 1] for row in ROWS)],
        "'time_ms'",
        None,
    ),
    "bare with a count": ([[n, *row] for n, row in enumerate(ROWS)], "6 values", None),
}


@pytest.mark.parametrize(("rows", "named", "picks"), REFUSED.values(), ids=REFUSED)
def test_the_columns_that_a_refusal_proposes_work(read_text, rows, named, picks):
    with pytest.raises(InputError, match=named) as refusal:
        read_text(saved(rows))
    survey = read_text(saved(rows), columns=re.findall(r"--columns (\S+)", str(refusal.value))[-1])
    assert_picks(survey, *(picks or (SHOTS, GEOPHONES, LINE_MS / 1000)))


@pytest.mark.parametrize("placeholder", [0, 1, -999, "tbd", None])
@pytest.mark.parametrize("name", ["time", "time_ns"])
def test_times_that_will_be_replaced_may_be_anything(write, name, placeholder):
    path = write("plan.csv", saved([["sx", "rx", name], *([sx, rx, placeholder] for sx, rx, _ in ALONG)]))
    assert_picks(read_layout(path).with_times(LINE_MS.ravel() / 1000), *LEVEL)
