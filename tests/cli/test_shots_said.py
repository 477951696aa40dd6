"""What `check` and a result say of zero-offset picks and of buried shots."""

import ezdxf
import numpy as np
import pytest
from shot_lines import blasted_line, shot_line

from ftt_dolfinx import invert

QUICK = {"cells": 48, "slips": "keep", "materials": 2}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (shot_line(late=0.015), "the time zero is late"),
        (shot_line(), "are used for the time zero"),
        (blasted_line(), "Buried shots: 5 of 5, 2 m"),
    ],
)
def test_check_says_what_the_shots_show(ftt, tmp_path, line, words):
    line.save(tmp_path / "picks.csv")
    printed = ftt("check", tmp_path / "picks.csv")[1]
    assert (words in printed, "left out" in printed) == (True, False)


@pytest.mark.long
@pytest.mark.parametrize("delays", ["auto", "off"])
def test_a_result_says_whether_zero_offset_picks_were_used(delays):
    summary = invert(shot_line(late=0.015), delays=delays, **QUICK).summary
    notes, warnings = (" ".join(summary[name]) for name in ("notes", "warnings"))
    is_off = delays == "off"
    assert ("5 of 120 picks were left out" in notes, "are not used" in notes) == (is_off, is_off)
    assert ("time zero is late" in warnings, "Delays are off" in warnings) == (True, is_off)


@pytest.mark.long
def test_the_drawing_has_no_notch_at_a_buried_shot(tmp_path):
    invert(blasted_line(), out=tmp_path / "out", **QUICK)
    (surface,) = ezdxf.readfile(tmp_path / "out/section.dxf").query('LWPOLYLINE[layer=="SURFACE"]')
    assert np.abs(np.array(surface.get_points("xy"))[:, 1]).max() < 1e-3
