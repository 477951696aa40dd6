"""Two surveys of one ground in different units of length."""

from dataclasses import replace

import numpy as np
import pytest
from rings import OVAL, ROT, ring_survey

from ftt_dolfinx import InputError
from ftt_dolfinx.domain.common_ground import require_common_ground
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.synthetic import layouts

FEET = 1 / 0.3048


def line(gap=2.0, count=24, depth=3.0, start=0.0, cover=500.0, rock=2800.0):
    receivers = np.column_stack([start + gap * np.arange(count), np.zeros(count)])
    survey = layouts.all_pairs(receivers[::4] - [gap / 2, 0], receivers)
    apart = offsets(survey.sources, survey.receivers)
    intercept = 2 * depth * np.sqrt(cover**-2 - rock**-2)
    return survey.with_times(np.minimum(apart / cover, apart / rock + intercept))


def wells(width=20.0, depth=30.0, count=11, velocity=3000.0):
    survey = layouts.crosshole(width, depth, count, count)
    return survey.with_times(offsets(survey.sources, survey.receivers) / velocity)


def scaled(survey, lengths, times=1.0):
    ends = {name: getattr(survey, name) * lengths for name in ("sources", "receivers")}
    return replace(survey, **ends, times=times * survey.times, name="odd.csv")


@pytest.mark.parametrize(
    ("sound", "odd", "words"),
    [
        (wells(), scaled(wells(), FEET), "odd.csv is in feet"),
        (wells(), scaled(wells(velocity=2400), FEET), "odd.csv is in feet"),
        (wells(), scaled(wells(depth=22, count=14), FEET), "odd.csv is in feet"),
        (wells(), scaled(wells(), [1, FEET]), "depths or elevations of odd.csv.* in feet"),
        (wells(), scaled(wells(), [FEET, 1]), "horizontal lengths of odd.csv.* in feet"),
        (wells(), scaled(wells(), 1000, 1000), "odd.csv is in mm"),
        (line(), scaled(line(), FEET), "odd.csv is in feet"),
        (line(), scaled(line(depth=5), FEET), "odd.csv is in feet"),
        (line(), scaled(line(depth=3.5, start=0.7, count=36), FEET), "odd.csv is in feet"),
        (line(), scaled(line(), 100), "odd.csv is in cm"),
        (ring_survey(OVAL, [ROT]), scaled(ring_survey(OVAL, []), 1 / 0.0254), "odd.csv is in inches"),
    ],
)
def test_another_unit_is_named_in_either_survey(sound, odd, words):
    for pair in ((sound, odd), (odd, sound)):
        with pytest.raises(InputError, match=f"different units.*{words}"):
            require_common_ground(*pair)


def test_metres_that_were_read_as_feet_are_named():
    first, later = (replace(each, length_unit="ft") for each in (wells(), scaled(wells(), 0.3048)))
    with pytest.raises(InputError, match=r"odd\.csv is in metres"):
        require_common_ground(first, later)


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (line(), line(count=79)),
        (line(), line(gap=2 * FEET)),
        (line(), line(gap=2 * FEET, depth=4.5)),
        (line(), line(gap=0.6, count=80, start=0.25, depth=2)),
        (line(gap=0.5), line(gap=5)),
        (line(gap=0.3, cover=300, rock=5000), line(gap=12, cover=300, rock=5000)),
        (line(), line(cover=500 * FEET, rock=2800 * FEET)),
        (wells(), wells(depth=30 * FEET)),
        (wells(), wells(width=20 * FEET, depth=30 * FEET)),
        (wells(), wells(count=34, velocity=2000)),
    ],
)
def test_a_longer_shorter_denser_or_much_changed_survey_is_accepted(first, later):
    assert require_common_ground(first, later) is None
    assert require_common_ground(later, first) is None
