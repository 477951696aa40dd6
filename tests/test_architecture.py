import re
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "ftt_dolfinx"
ORDER = [
    *("errors", "arrays", "parallel", "storage", "survey", "settings", "eikonal", "phasefield", "inversion"),
    *("results", "api", "synthetic", "cli"),
]


def test_imports_run_one_way():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = ORDER.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for room in re.findall(r"from ftt_dolfinx(?:\.| import )(\w+)", path.read_text()):
            assert ORDER.index(room) <= own, f"{path} imports {room}"


def test_reading_picks_starts_neither_mpi_nor_numba():
    script = "import sys, ftt_dolfinx; ftt_dolfinx.read_survey; print({'mpi4py', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
