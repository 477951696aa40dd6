"""The generated pages of the manual are what their script writes."""

import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("name", ["summary.md", "constants.md"])
def test_a_generated_page_is_up_to_date(name):
    pages = runpy.run_path(str(DOCS / "reference.py"))["pages"]()
    assert (DOCS / name).read_text("utf-8") == pages[name], "run `python docs/reference.py`"
