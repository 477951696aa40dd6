"""Rays with no arrival: those that share ground are evidence, and the others raise no body."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from ftt_dolfinx import Survey, compare, invert, read_survey
from ftt_dolfinx.cli.check import lost_signal_remarks
from ftt_dolfinx.domain.simplices import distance_to_segment
from ftt_dolfinx.results.words import losses_of
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.screening import MARKED_INVALID
from ftt_dolfinx.synthetic import layouts

WAYS = ["empty", "zero", "negative", "invalid", "absent"]
NAMES = "ABCDEFGHIJKL"


def timed(sources, receivers, velocity, **options):
    noise = 1 + 0.005 * np.random.default_rng(0).standard_normal(len(sources))
    return Survey(sources, receivers, noise * offsets(sources, receivers) / velocity, **options)


def pile(count=3, radius=0.4, levels=None):
    depths = np.arange(2, 61) / 10 if levels is None else levels
    angles = 2 * np.pi * np.arange(count) / count
    tubes = radius * np.column_stack([np.cos(angles), np.sin(angles)]).round(4)
    rows = [(a, b, depth) for a, b in combinations(range(count), 2) for depth in depths]
    ends = (np.array([(*tubes[row[end]], -row[2]) for row in rows]) for end in (0, 1))
    return timed(*ends, 4000, stations=[(NAMES[a], NAMES[b]) for a, b, _ in rows])


def at(survey, top, base, tubes=""):
    """The picks between these depths whose pairs have all these tubes."""
    depths = -survey.sources[:, -1]
    has_tubes = np.array([set(tubes) <= set(pair) for pair in survey.stations.tolist()])
    return has_tubes & (depths > top - 0.01) & (depths < base + 0.01)


def without(survey, is_lost, way="empty"):
    if way == "absent":
        return survey.select(~is_lost)
    if way == "invalid":
        return replace(survey, left_out=np.where(is_lost, MARKED_INVALID, ""))
    placeholder = {"empty": np.nan, "zero": 0, "negative": -999}[way]
    return survey.with_times(np.where(is_lost, placeholder, survey.times))


def between_wells():
    plan = layouts.crosshole(20, 30, 16, 24)
    return timed(plan.sources, plan.receivers, 2500)


def trunk(count=12):
    plan = layouts.ring(0.4, count)
    return timed(plan.sources, plan.receivers, 1400, axes=("x", "y"))


def line():
    stations = np.column_stack([2.0 * np.arange(48), np.zeros(48)])
    plan = layouts.all_pairs(stations[::6] + np.array([1, 0]), stations)
    return timed(plan.sources, plan.receivers, 900)


def four_wells():
    wells = [[(x, y, -z) for z in range(0, 21, 2)] for x, y in ((0, 0), (15, 0), (15, 15), (0, 15))]
    ends = np.array([(a, b) for one, other in combinations(wells, 2) for a in one for b in other], float)
    return timed(ends[:, 0], ends[:, 1], 3000)


def through(survey, place, radius):
    return distance_to_segment(survey.sources, survey.receivers, np.array(place, float)) < radius


def intervals(survey):
    groups = losses_of(survey).groups
    return [(round(-each["top"], 2), round(-each["base"], 2), "".join(each["tubes"])) for each in groups]


@pytest.mark.parametrize("way", WAYS)
def test_a_lost_run_in_a_pile_has_its_depth_and_tube_however_it_was_noted(way):
    survey = pile()
    (remark,) = lost_signal_remarks(without(survey, at(survey, 2.1, 2.5, "C"), way))
    assert "10 picks have no arrival at depth 2.10 to 2.50 m, in pairs A-C and B-C, nearest tube C" in remark


@pytest.mark.parametrize("way", ["empty", "absent"])
@pytest.mark.parametrize(
    ("shape", "lost"),
    [
        ({"count": 2}, [(3.0, 3.2, "AB")]),
        ({"count": 2}, [(1.0, 1.2, "AB"), (3.0, 3.2, "AB"), (5.0, 5.3, "AB")]),
        ({"count": 3}, [(1.0, 5.0, "B")]),
        ({"count": 4}, [(1.0, 1.3, "A"), (4.0, 5.5, "BC")]),
        ({"count": 12, "radius": 2, "levels": np.arange(1, 13) / 2}, [(2.0, 3.0, "DE")]),
        ({"count": 8, "radius": 1, "levels": np.arange(1, 9) / 2}, [(2.0, 2.0, "F")]),
    ],
)
def test_each_run_is_found_in_any_pile(shape, lost, way):
    survey = pile(**shape)
    is_lost = np.any([at(survey, *each) for each in lost], axis=0)
    assert intervals(without(survey, is_lost, way)) == lost


def test_a_level_that_no_pair_gets_through_names_every_tube():
    survey = pile(4)
    assert intervals(without(survey, at(survey, 3.0, 3.1), "absent")) == [(3.0, 3.1, "ABCD")]


def test_a_tube_that_is_silent_all_along_is_named():
    survey = pile()
    assert intervals(without(survey, at(survey, 0, 9, "B"))) == [(0.2, 6.0, "B")]


def test_a_log_that_stops_short_is_untested_there_and_has_no_lost_signal():
    survey = pile()
    (remark,) = lost_signal_remarks(without(survey, at(survey, 5.2, 6, "B"), "absent"))
    assert remark.startswith(
        "The log stops short at depth 5.20 to 6.00 m, in pairs A-B and B-C, nearest tube B"
    )


def test_a_log_that_is_finer_in_one_part_lacks_nothing():
    levels = np.concatenate([np.arange(1, 8) / 4, np.arange(40, 80) / 20, np.arange(16, 25) / 4])
    assert lost_signal_remarks(pile(levels=levels)) == []


def test_lone_losses_in_a_pile_are_given_by_depth():
    survey = pile()
    (note,) = lost_signal_remarks(without(survey, at(survey, 1, 1, "AB") | at(survey, 4, 4, "BC")))
    assert note.startswith("2 rays have no arrival, at depth 1.00 m; depth 4.00 m.")


@pytest.mark.parametrize("way", ["empty", "absent"])
@pytest.mark.parametrize(
    ("make", "place", "radius"),
    [
        (between_wells, (8, -12), 1.5),
        (trunk, (0, 0), 0.05),
        (trunk, (0, 0), 0.25),
        (trunk, (0.12, 0.1), 0.1),
        (four_wells, (7.5, 7.5, -9), 2),
    ],
)
def test_lost_rays_that_cross_are_named_with_their_place(make, place, radius, way):
    survey = make()
    first, *_ = losses_of(without(survey, through(survey, place, radius), way)).groups
    assert list(first["centre"].values()) == pytest.approx(place, abs=radius)


@pytest.mark.parametrize("place", [20.5, 46.5, 70.5])
def test_a_trench_across_a_line_is_placed(place):
    survey = line()
    (group,) = losses_of(without(survey, through(survey, (place, 0), 0.1))).groups
    assert group["centre"] == {"x": pytest.approx(place, abs=2)}


def test_the_empty_cells_of_a_matrix_are_lost_rays(tmp_path):
    depths = np.arange(1.0, 21)
    survey = timed(
        *(np.array([(10.0 * end, -pair[end]) for pair in np.ndindex(20, 20)]) for end in (0, 1)), 2500
    )
    cells = np.where(through(survey, (5, -8), 1), "", (1e3 * survey.times).round(3).astype(str))
    rows = [",".join([str(depth), *row]) for depth, row in zip(depths, cells.reshape(20, 20), strict=True)]
    path = tmp_path / "matrix.csv"
    path.write_text("\n".join([",".join(["source depth/receiver depth", *depths.astype(str)]), *rows]))
    (remark,) = lost_signal_remarks(read_survey(path, well_spacing=10, time_unit="ms"))
    assert "The signal is lost" in remark
    assert "x = 5.0, depth = 9.0" in remark


@pytest.mark.parametrize("make", [pile, between_wells, trunk, line])
@pytest.mark.long
def test_scattered_losses_seldom_share_ground(make):
    survey, random = make(), np.random.default_rng(1)
    thinned = (without(survey, random.random(len(survey)) < 0.05) for _ in range(10))
    assert sum(bool(losses_of(each).groups) for each in thinned) <= 1


@pytest.mark.parametrize("share", [1, 0.6])
@pytest.mark.parametrize("make", [between_wells, trunk, line, four_wells])
def test_a_dead_sensor_is_named_and_is_no_body(make, share):
    survey = make()
    dead = survey.receivers[7]
    is_own = (survey.receivers == dead).all(axis=1) | (survey.sources == dead).all(axis=1)
    is_lost = is_own & (np.random.default_rng(0).random(len(survey)) < share)
    losses = losses_of(without(survey, is_lost))
    assert losses.groups == []
    assert share < 1 or {tuple(place) for _, place, _, _ in losses.silent} == {tuple(dead)}


@pytest.mark.parametrize("blur", [0, 6])
@pytest.mark.parametrize(("make", "reach"), [(line, 50), (between_wells, 28)])
def test_far_offsets_that_fade_are_no_body(make, reach, blur):
    survey, random = make(), np.random.default_rng(0)
    shot = np.unique(survey.sources, axis=0, return_inverse=True)[1]
    reaches = reach * (1 + blur / 100 * (2 * random.normal(size=99)[shot] + random.normal(size=len(shot))))
    remarks = lost_signal_remarks(without(survey, offsets(survey.sources, survey.receivers) > reaches))
    assert "fades with distance" in remarks[-1]
    assert not any("signal is lost" in each for each in remarks)


def test_a_place_that_nearly_all_rays_get_through_is_no_body():
    stations = np.column_stack([2.0 * np.arange(80), np.zeros(80)])
    plan = layouts.all_pairs(stations[::2] + np.array([1, 0]), stations)
    survey = timed(plan.sources, plan.receivers, 900)
    is_lost = through(survey, (60.5, 0), 0.1) & (np.random.default_rng(0).random(len(survey)) < 0.08)
    assert losses_of(without(survey, is_lost)).groups == []


def test_a_ray_that_was_heard_the_other_way_is_not_lost():
    survey = trunk()
    both = Survey(
        *(
            np.vstack(ends)
            for ends in ((survey.sources, survey.receivers), (survey.receivers, survey.sources))
        ),
        np.append(survey.times, np.where(through(survey, (0, 0), 0.1), np.nan, survey.times)),
        axes=survey.axes,
    )
    assert lost_signal_remarks(both) == []


def test_a_pile_whose_signal_is_lost_gets_no_all_clear(tmp_path):
    survey = pile(2)
    summary = invert(without(survey, at(survey, 3.6, 4.2)), materials=1, out=tmp_path).summary
    assert summary["finding"].startswith("A flaw is not ruled out, as the signal is lost: 7 picks")
    assert "depth 3.60 to 4.20 m" in summary["finding"]
    assert summary["warnings"][0].startswith("The signal is lost")
    report = (tmp_path / "report.html").read_text()
    assert 'id="lost"' in report
    assert "No flaw" not in report


@pytest.mark.long
def test_a_trunk_whose_signal_is_lost_gets_no_all_clear():
    survey = trunk()
    summary = invert(without(survey, through(survey, (0.1, 0), 0.12), "zero")).summary
    assert summary["finding"].startswith("A body is not ruled out, as the signal is lost")


@pytest.mark.long
def test_a_signal_that_is_lost_at_a_later_visit_leads_the_finding():
    survey = trunk()
    later = replace(without(survey, through(survey, (0.1, 0), 0.12)), name="later")
    assert compare(survey, later, materials=1).summary["finding"].startswith("The signal is lost in later")
