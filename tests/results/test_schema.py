"""Real summaries have the keys and the types that are declared, and no others."""

from pathlib import Path

import pytest
from cases import HOST, SLOW, WELLS, crosshole, inverted
from pydantic import ConfigDict, TypeAdapter, ValidationError
from refraction_lines import layered_line
from rings import ROT, ROUND, ring_survey
from test_piles import log

from ftt_dolfinx import Settings, compare, invert, load_result
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.synthetic.resolve import trial

DATA = Path(__file__).parents[1] / "data"
# A TypedDict takes no configuration from its adapter, but a list passes that on.
SUMMARIES = TypeAdapter(list[Summary], config=ConfigDict(extra="forbid", strict=True))
KINDS = {
    "line": lambda: invert(layered_line(error=5e-4), cells=40, materials=2),
    "ensemble": lambda: invert(crosshole(), cells=16, materials=2, ensemble=4),
    "change": lambda: compare(crosshole(HOST), crosshole(SLOW), cells=20),
    "no change": lambda: compare(crosshole(HOST), crosshole(HOST), cells=16),
    "pile": lambda: invert(log(2, flawed=True), cells=24),
    "trunk": lambda: invert(ring_survey(ROUND, [ROT]), cells=20),
    "trial": lambda: trial(
        WELLS, 8.0, None, Settings(velocities=(HOST, SLOW), cells=16, quiet=True), print, ""
    ),
}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_summary_is_as_declared(version):
    SUMMARIES.validate_python([load_result(DATA / f"version{version}" / "result").summary])


def test_a_new_summary_is_a_plain_dict_as_declared():
    summary = inverted().summary
    assert type(summary) is dict
    SUMMARIES.validate_python([summary])
    summary["bodies"][0]["colour"] = "red"
    with pytest.raises(ValidationError, match="colour"):
        SUMMARIES.validate_python([summary])


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_summary_is_as_declared(kind):
    SUMMARIES.validate_python([KINDS[kind]().summary])
