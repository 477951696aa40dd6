"""Imports run one way, and each package keeps to its own libraries."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from ftt_dolfinx.search.layout import Layout

ROOT = Path(__file__).parents[1]
ORDER = [
    *(
        "errors",
        "arrays",
        "caches",
        "cgroups",
        "petsc_options",
        "parallel",
        "sharing",
        "windows",
        "launchers",
        "locks",
        "helpers",
    ),
    *("storage", "survey", "settings", "eikonal", "gravity", "domain", "phasefield", "method"),
    *("ground", "fitting", "search", "inversion", "comparison", "results", "layouts", "steering"),
    *("api", "sites", "picking", "synthetic", "paper", "cli"),
]
LIBRARIES = {
    "survey": {"numpy", "scipy", "openpyxl", "charset_normalizer"},
    "eikonal": {"numpy", "scipy", "numba", "llvmlite", "mpi4py"},
    "gravity": {"numpy", "numba", "mpi4py", "choclo"},
    "domain": {"numpy", "scipy", "mpi4py", "dolfinx", "ufl", "basix", "meshio", "h5py", "numba"},
    "phasefield": {"numpy", "scipy", "basix", "mpi4py", "dolfinx", "petsc4py", "ufl"},
    "method": {"numpy", "scipy", "mpi4py", "dolfinx", "petsc4py", "ufl"},
    "ground": {"numpy", "scipy"},
    "fitting": {"numpy", "scipy", "numba", "mpi4py", "dolfinx", "ufl"},
    "search": {"numpy", "scipy"},
    "inversion": {"numpy", "scipy", "mpi4py", "numba"},
    "comparison": {"numpy", "scipy", "mpi4py"},
    "layouts": {"numpy", "scipy"},
    "cli": {"mpi4py", "petsc4py", "click", "rich"},
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "ftt_dolfinx").rglob("*.py")
}


def imports(node):
    """Also those within functions, and those that are only for types."""
    for each in ast.walk(node):
        if isinstance(each, ast.Import):
            yield from (alias.name for alias in each.names)
        elif isinstance(each, ast.ImportFrom):
            members = (f"{each.module}.{alias.name}" for alias in each.names)
            yield from (member if member in SOURCES else each.module for member in members)


def import_graph():
    return {
        module: set(imports(ast.parse(path.read_text())))
        for module, path in SOURCES.items()
        if module != "ftt_dolfinx"
    }


def sources_in(*packages):
    return [path for name, path in SOURCES.items() if name.partition(".")[2].startswith(packages)]


def test_a_package_imports_only_those_before_it():
    for module, imported in import_graph().items():
        for other in imported & SOURCES.keys():
            assert ORDER.index(other.split(".")[1]) <= ORDER.index(module.split(".")[1]), (module, other)


def test_no_modules_import_one_another():
    order = list(TopologicalSorter(import_graph()).static_order())
    assert order.index("ftt_dolfinx.eikonal.stencil") < order.index("ftt_dolfinx.api")


def test_nothing_but_its_layout_asks_which_kind_a_survey_is():
    """The other packages cannot import a layout's class, so it remains to look for its names."""
    names = {name for kind in Layout.kinds() for name in (kind.name, kind.subject)}
    for path in set(SOURCES.values()) - set(sources_in("layouts", "paper")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare):
                compared = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
                assert not compared & (names - {"ground"}), (path, node.lineno)
                assert not re.search(r"layout\.(name|subject)", ast.unparse(node)), (path, node.lineno)
    for path in (ROOT / "ftt_dolfinx").rglob("*.j2"):
        assert not re.search(r"summary\.(layout|subject) *(==|!=|in )", path.read_text()), path


def test_the_core_knows_nothing_of_visits():
    for path in sources_in("ground", "fitting", "search", "inversion"):
        assert not re.search(r"visit|\.changes\b(?!\()", path.read_text(), re.IGNORECASE), path


@pytest.mark.parametrize("package", LIBRARIES)
def test_a_package_keeps_to_its_libraries(package):
    graph = import_graph()
    used = {other.split(".")[0] for name in graph if name.split(".")[1] == package for other in graph[name]}
    assert used - sys.stdlib_module_names - {"ftt_dolfinx"} == LIBRARIES[package]


def test_the_papers_experiments_solve_by_public_names_alone():
    graph = import_graph()
    used = {other for name in graph if name.startswith("ftt_dolfinx.paper.") for other in graph[name]}
    ours = {name.removeprefix("ftt_dolfinx.") for name in used & SOURCES.keys() if ".paper" not in name}
    assert ours == {"method", "arrays", "eikonal", "storage", "synthetic.shapes"}  # of eikonal, only a type


def test_reading_picks_loads_nothing_heavy():
    heavy = {"mpi4py", "dolfinx", "numba", "openpyxl", "scipy"}
    script = f"import sys, ftt_dolfinx; ftt_dolfinx.read_survey; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
