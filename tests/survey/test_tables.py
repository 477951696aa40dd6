"""Pick tables as people and spreadsheets write them."""

import pytest
from keeping import workbook
from numpy.testing import assert_allclose

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import limits, read_survey

HEADER = "source_x,source_z,receiver_x,receiver_z,time_ms\n"
ROWS = "0,-1.5,20,-2,10.25\n0,-3,20,-4.5,11\n"
CLEAN = HEADER + ROWS
MICRO = "sx,sz,rx,rz,t [\N{MICRO SIGN}s]\n0,-1.5,20,-2,10250\n0,-3,20,-4.5,11000\n"
SAME_PICKS = {
    **{code: MICRO.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", "  ", ", ", "|")},
    **{f"decimal comma {mark!r}": CLEAN.replace(",", mark).replace(".", ",") for mark in ";\t "},
    "old line ends": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "title and blanks": f"Site 4, 12.3.2021\n\n{HEADER},,,,\n{ROWS}\n",
    "commented header": f"# {CLEAN}# the end\n",
    "joined files": CLEAN.replace("10.25\n", f"10.25\n{HEADER}"),
    "total": "id,sx,sz,rx,rz,t_ms\na,0,-1.5,20,-2,10.25\nb,0,-3,20,-4.5,11\nTotal,0,-4.5,40,-6.5,21.25\n",
    "quoted": HEADER + '"0","-1,5","20","-2","10,25"\n0,-3,20,"-4,5",11\n',
    "Tx_x": "Tx,Rx,Tx_x,Tx_z,Rx_x,Rx_z,t/ms\n" + "".join(f"7,8,{row}\n" for row in ROWS.split()),
    "a letter beside a word": HEADER.replace("\n", ",T\n") + ROWS.replace("\n", ",18\n"),
    "Tx": "Tx,Tz,Rx,Rz,TravelTime (msec)\n" + ROWS,
    "x_s": "x_s,z_s,x_r,z_r,timeMs\n" + ROWS,
    "words": "Shot X  Shot Elevation  Geophone X  Geophone Elevation  t [ms]\n" + ROWS.replace(",", " "),
    "row of units": "sx,sz,rx,rz,time\nm,m,m,m,ms\n" + ROWS,
    "depth in cm": "t_s,rx_cm,r_depth_cm,sx_cm,s_depth_cm\n1.025e-2,2000,200,0,150\n.011,2000,450,0,300\n",
    "thousands": "sx\tsz\trx\trz\tt_us\n0\t-1,5\t20\t-2\t10.250,0\n0\t-3\t20\t-4,5\t11 000\n",
}


def assert_clean(survey):
    assert_allclose(survey.sources, [[0, -1.5], [0, -3]])
    assert_allclose(survey.receivers, [[20, -2], [20, -4.5]])
    assert_allclose(survey.times, [0.01025, 0.011])


@pytest.mark.parametrize("content", SAME_PICKS.values(), ids=SAME_PICKS)
def test_every_spelling_gives_the_same_picks(read_text, content):
    assert_clean(read_text(content))


REFUSALS = {
    "line 3: '1O' is not": HEADER + "0,0,9,0,4\n0,0,1O,0,5\n",
    "line 2: '1_0' is not": HEADER + "0,0,1_0,0,5\n",
    "line 2: there are 6 values for 5": HEADER + "0,0,9,0,4,5\n",
    "line 4: there are 3 values": CLEAN + "0,0,9\n",
    "line 3: .* decimal mark": "sx;rx;t_ms\n0;9,5;4\n0;10.5;5\n",
    "line 3: .* thousands": "sx;rx;t_us\n0;1;870\n0;2;1.742\n",
    "line 1: .* header is on line 3": ROWS + CLEAN,
    "may be coordinates.*'source_h'": CLEAN.replace("_z", "_h"),
    "may be coordinates.*'elevation'": "sx,rx,elevation,t_ms\n0,9,3,4\n",
    "no column for receiver_z": CLEAN.replace("receiver_z", "receiver_zz"),
    "no column for source_x": "Tx,Rx,sz,gz,t_ms\n1,2,0,5,3\n",
    "a depth and the other an elevation": CLEAN.replace("source_z", "source_depth"),
    "both 't_ms' and 'time_ms'": "sx,rx,t_ms,time_ms\n0,9,4,5\n",
    "no column of times.*'time_min'": CLEAN.replace("_ms", "_min"),
    "no unit for source_z": CLEAN.replace("_x", "_x_cm"),
    "unit of its times.*--time-unit ms gives 1888": CLEAN.replace("_ms", ""),
    "1.888 m/s.*--time-unit ms": CLEAN.replace("_ms", "_s"),
    "--length-unit cm gives 2000": HEADER + "0,0,40,0,0.2\n",
    "line 1: .*--columns": ROWS,
    "no picks": HEADER,
    "empty": "\n",
    "binary": b"\x1f\x8b\x08\x00\x00\x01\x02\x03\x04\x05",
    "not a readable .xlsx": b"PK\x03\x04 and no more",
}


@pytest.mark.parametrize(("message", "content"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_what_cannot_be_read_safely_is_refused(read_text, message, content):
    with pytest.raises(InputError, match=rf"picks\.txt.*{message}"):
        read_text(content)


def test_unusable_rows_keep_their_lines(read_text):
    survey = read_text("sx,rx,t_ms,valid\n0,9,4,1\n\n0,8,,1\n#N/A,7,3,1\n0,6,3,no\n# 0,5,2,1\n")
    assert list(survey.lines) == [2, 4, 5, 6]
    assert list(survey.left_out) == ["", "no time", "missing coordinate", "marked invalid"]
    assert any("from line 7" in note for note in survey.notes)


@pytest.mark.parametrize(("name", "seconds"), [("error", 2e-3), ("err_us", 2e-6), ("error [%]", 1e-4)])
def test_the_unit_of_errors(read_text, name, seconds):
    assert_allclose(read_text(f"sx,rx,t_ms,{name}\n0,9,5,2\n").errors, [seconds])


@pytest.mark.parametrize("cell", ["", "0", "-1"])
def test_an_error_column_of_placeholders_means_no_errors(read_text, cell):
    survey = read_text(f"sx\trx\tt_ms\terr\n0\t9\t5\t{cell}\n")
    assert survey.errors is None
    assert survey.usable.all()


def test_named_columns_replace_a_missing_or_wrong_header(read_text):
    names = HEADER.strip()
    assert_clean(read_text("My picks\n5\n" + ROWS, columns=names))
    survey = read_text("rx,rz,sx,sz,t_s\n" + ROWS, columns=names.split(","))
    assert_clean(survey)
    assert "'t_s' as time_ms" in survey.notes[0]
    with pytest.raises(InputError, match="5 values for 6"):
        read_text(ROWS, columns=f"{names},error_ms")
    with pytest.raises(InputError, match="'tim' is not understood"):
        read_text(ROWS, columns="sx,sz,rx,rz,tim")


def test_options_prevail_with_a_note(read_text):
    survey = read_text(CLEAN.replace("-", "").replace("_ms", "_s"), time_unit="ms", vertical="depth")
    assert_clean(survey)
    assert [note.split()[0] for note in survey.notes] == ["--time-unit", "--vertical"]
    assert_allclose(read_text(CLEAN, length_unit="ft").receivers[0], [6.096, -0.6096])
    with pytest.raises(InputError, match="--time-unit cannot be 'min'"):
        read_text(CLEAN, time_unit="min")


def test_an_implausible_velocity_can_be_vouched_for(read_text):
    survey = read_text(CLEAN.replace("_ms", "_s"), time_unit="s")
    assert survey.times[1] == 11
    assert "neither seismic nor radar" in survey.notes[0]


def test_y_without_z_is_a_plan_view_unless_given_a_vertical(read_text):
    content = CLEAN.replace("_z", "_y")
    assert read_text(content).axes == ("x", "y")
    upright = read_text(content.replace("-", ""), vertical="depth")
    assert upright.axes == ("x", "z")
    assert_clean(upright)


@pytest.mark.parametrize(("top", "is_doubted"), [(0, True), (-20, False), (300, False)])
def test_depths_taken_for_elevation_get_a_note(read_text, top, is_doubted):
    wells = "".join(f"0,{top + step},20,{top + step},10\n" for step in range(10))
    assert any("--vertical depth" in note for note in read_text(HEADER + wells).notes) == is_doubted


SHEET = [["Site 4"], [], HEADER.strip().split(","), [0, -1.5, 20, -2, 10.25], [0, -3, 20, "-4.5", 11]]


def test_a_workbook_s_last_column_may_be_empty(read_text):
    assert_clean(read_text(workbook(Picks=[[*SHEET[2], "error_ms"], *SHEET[3:]])))


def test_a_workbook_s_picks_are_found_among_its_sheets(read_text):
    survey = read_text(workbook(About=[["Crosshole test"]], Picks=SHEET))
    assert_clean(survey)
    assert list(survey.lines) == [4, 5]
    with pytest.raises(InputError, match="'North', 'South'"):
        read_text(workbook(North=SHEET, South=SHEET))


@pytest.mark.parametrize("content", [CLEAN * 3000, workbook(Picks=SHEET * 200)], ids=["text", "workbook"])
@pytest.mark.parametrize(("limit", "value"), [("MAX_PICKS", 500), ("MAX_FILE_BYTES", 50_000)])
def test_limits_name_the_memory(read_text, monkeypatch, content, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="GB of memory"):
        read_text(content)


def test_a_missing_file_or_a_folder_is_an_input_error(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_survey(path)
