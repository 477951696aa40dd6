"""Names in any script reach the drawing whole, and the pictures say when their font lacks one."""

import re
import shutil
import subprocess
import warnings
from contextlib import nullcontext

import numpy as np
import pytest
from ezdxf import recover
from ezdxf.lldxf.encoding import decode_dxf_unicode
from samples import layered, line, ring, trunk

from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.files.drawing import write_drawing
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.pictures.helpers import PAINTER, standing_by
from ftt_dolfinx.results.pictures.preview import draw_survey
from ftt_dolfinx.search.layout import Layout

TITLES = [
    "Brønnøy ±5 µs",
    "Łódź \N{EN DASH} 5 €",
    "钻孔 {1} C:\\Pile",
    *("x" * shift + "Профиль вдоль дороги, " * 5 + "конец" for shift in range(7)),
]


def drawn(title, folder):
    record = layered(line())
    record.summary["settings"]["title"] = title
    write_drawing(record, folder / "section.dxf")
    return folder / "section.dxf"


def as_gdal_reads(path):
    """The texts by GDAL's rules: bytes are Latin-1, and only an MTEXT has codes, each within one piece."""
    lines = path.read_text("latin-1").split("\n")
    entities = []
    for group, value in zip(map(int, lines[:-1:2]), lines[1::2], strict=True):
        if group == 0:
            entities.append([value, ""])
        elif group in (1, 3):
            if entities[-1][0] == "MTEXT":
                value = re.sub(r"\\([\\{}])|[{}]", r"\1", decode_dxf_unicode(value))
            entities[-1][1] += value
    return [text for kind, text in entities if kind in ("TEXT", "MTEXT")]


@pytest.mark.parametrize("title", TITLES, ids=range(len(TITLES)))
def test_the_drawings_text_is_read_alike_by_its_code_page_and_by_cad(title, tmp_path):
    path = drawn(title, tmp_path)
    assert title in as_gdal_reads(path)
    drawing, auditor = recover.readfile(path)
    assert (drawing.header["$DWGCODEPAGE"], auditor.errors) == ("ANSI_1252", [])
    assert title in [each.plain_text() for each in drawing.modelspace().query("TEXT MTEXT")]


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="GDAL is not installed")
@pytest.mark.parametrize("title", TITLES, ids=range(len(TITLES)))
def test_gdal_reads_the_drawings_text(title, tmp_path):
    listing = subprocess.check_output(["ogrinfo", "-al", drawn(title, tmp_path)], encoding="utf-8")
    assert f"Text (String) = {title}\n" in listing


def named(name):
    return ring(stations=np.full((len(ring()), 2), name))


@pytest.mark.parametrize("has_helper", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_result_gives_one_note_of_the_characters_that_the_font_lacks(has_helper, tmp_path):
    with standing_by(PAINTER) if has_helper else nullcontext(), pytest.warns(UnicodeWarning) as caught:
        write_result(trunk(named("é孔")), tmp_path)
    (note,) = (str(each.message) for each in caught if "font" in str(each.message))
    assert "font lacks 孔, so" in note


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_the_preview_gives_that_note_only_where_it_is_due(kind, tmp_path):
    with pytest.warns(UnicodeWarning, match="font lacks 孔"):
        draw_survey(Layout.of(Site.of(named("孔"))), tmp_path / f"picks.{kind}")
    with warnings.catch_warnings(action="error", category=UnicodeWarning):
        draw_survey(Layout.of(Site.of(named("Жø"))), tmp_path / f"picks.{kind}")
