"""Station tables and several files, from the command line to the result."""

import csv
import json
import shlex

import numpy as np
import pytest

from ftt_dolfinx import InputError, invert, load_result, read_survey

DEPTHS = np.arange(0, 16, 2)


@pytest.fixture
def shots(tmp_path, monkeypatch):
    """A file for each shot between two holes in uniform rock. Receiver G3 is late."""
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{mark}{n},{x},{depth}" for mark, x in (("S", 0), ("G", 10)) for n, depth in enumerate(DEPTHS[::-1])
    ]
    (tmp_path / "holes.csv").write_text("\n".join(["name,x,depth", *rows]))
    times = np.hypot(10, DEPTHS[:, None] - DEPTHS) / 2 + 0.5 * (np.arange(8) == 3)
    for shot, own in enumerate(times):
        rows = [f"S{shot},G{n},{time:.4f},0.02" for n, time in enumerate(own)]
        (tmp_path / f"{shot}.csv").write_text("\n".join(["from,to,time_ms,error_ms", *rows]))
    return [f"{shot}.csv" for shot in range(8)]


def test_a_result_keeps_the_names_of_stations_and_files(ftt, shots, tmp_path):
    (tmp_path / "run.toml").write_text(
        'stations = "holes.csv"\ncells = 8\nmaterials = 1\nbackground = "constant"'
    )
    status, _, warnings = ftt("invert", *shots, "--config", "run.toml", "--out", "out")
    assert status == 0
    assert "Receiver G3, at x 10, depth 8 m, stands out" in warnings
    assert "receiver G3" in (tmp_path / "out" / "report.html").read_text()
    row = list(csv.DictReader((tmp_path / "out" / "residuals.csv").read_text().splitlines()))[11]
    assert [row[name] for name in ("file", "line", "source", "receiver")] == ["1.csv", "5", "S1", "G3"]
    assert load_result("out").survey.stations[11].tolist() == ["S1", "G3"]
    command = shlex.split(json.loads((tmp_path / "out" / "summary.json").read_text())["command"])
    assert (command[2:10], command[-2:]) == (shots, ["--stations", "holes.csv"])


def test_check_and_forward_take_several_files(ftt, shots, tmp_path):
    assert "64, of which 64 usable" in ftt("check", *shots, "--stations", "holes.csv")[1]
    (tmp_path / "rock.csv").write_text("x,z,velocity\n0,0,4000\n10,0,4000\n0,-14,4000\n10,-14,4000\n")
    (tmp_path / "more.csv").write_text("from,to,time\nS0,G0,todo\nS1,G1,1\n")
    assert (
        ftt("forward", "rock.csv", shots[0], "more.csv", "--stations", "holes.csv", "--out", "t.csv")[0] == 0
    )
    assert read_survey("t.csv").times[-2:] == pytest.approx(0.0025, rel=1e-3)


def test_a_reading_option_is_refused_for_picks_that_are_read_already(shots):
    with pytest.raises(InputError, match="pass it to read_survey"):
        invert(read_survey(shots, stations="holes.csv"), topography="holes.csv")
