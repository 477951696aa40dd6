"""Imports run one way, and each package keeps to its own libraries."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ORDER = [
    *("errors", "arrays", "caches", "cgroups", "petsc_options", "parallel", "sharing", "launchers", "locks"),
    *("storage", "survey", "settings", "eikonal", "gravity", "domain", "phasefield", "method"),
    *("ground", "fitting", "search", "inversion", "results", "api", "synthetic", "paper", "cli"),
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
    "inversion": {"numpy", "scipy", "mpi4py"},
    "cli": {"mpi4py", "petsc4py", "click", "rich"},
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "ftt_dolfinx").rglob("*.py")
}


def imports(node, for_types):
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        members = (f"{node.module}.{alias.name}" for alias in node.names)
        yield from (member if member in SOURCES else node.module for member in members)
    elif for_types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child, for_types)


def import_graph(for_types):
    return {
        module: set(imports(ast.parse(path.read_text()), for_types))
        for module, path in SOURCES.items()
        if module != "ftt_dolfinx"
    }


def test_a_package_imports_only_those_before_it():
    for module, imported in import_graph(for_types=True).items():
        for other in imported & SOURCES.keys():
            assert ORDER.index(other.split(".")[1]) <= ORDER.index(module.split(".")[1]), (module, other)


def test_no_modules_import_one_another():
    order = list(TopologicalSorter(import_graph(for_types=False)).static_order())
    assert order.index("ftt_dolfinx.eikonal.stencil") < order.index("ftt_dolfinx.api")


@pytest.mark.parametrize("package", LIBRARIES)
def test_a_package_keeps_to_its_libraries(package):
    graph = import_graph(for_types=True)
    used = {other.split(".")[0] for name in graph if name.split(".")[1] == package for other in graph[name]}
    assert used - sys.stdlib_module_names - {"ftt_dolfinx"} == LIBRARIES[package]


def test_the_papers_experiments_solve_by_public_names_alone():
    graph = import_graph(for_types=True)
    used = {other for name in graph if name.startswith("ftt_dolfinx.paper.") for other in graph[name]}
    ours = {name.removeprefix("ftt_dolfinx.") for name in used & SOURCES.keys() if ".paper" not in name}
    assert ours == {"method", "arrays", "eikonal", "storage", "synthetic.shapes"}  # of eikonal, only a type


def test_reading_picks_loads_nothing_heavy():
    heavy = {"mpi4py", "dolfinx", "numba", "openpyxl", "scipy"}
    script = f"import sys, ftt_dolfinx; ftt_dolfinx.read_survey; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
