"""Write docs/summary.md and docs/constants.md from the source: `python docs/reference.py`."""

import ast
import dataclasses
import io
import tokenize
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any, NotRequired, get_args, get_origin, is_typeddict

from ftt_dolfinx.results.entries import RANGE
from ftt_dolfinx.results.files.manifest import MANIFEST
from ftt_dolfinx.results.files.outputs import OUTPUTS
from ftt_dolfinx.results.schema import Summary

DOCS = Path(__file__).parent
PACKAGE = DOCS.parent / "ftt_dolfinx"

_SUMMARY = """\
# Result files and summary keys

`python docs/reference.py` makes this page from `OUTPUTS` and the summary's types.

## Files

`boundary.*`, `residuals.csv` and `*_depths.csv` have survey coordinates; the rest have model coordinates.

{files}
- `{manifest}`: The checksum of each file written.

## summary.json

Units are metres, seconds and m/s; `z` is elevation. A missing figure is `null`, and a key marked `?` may be
absent. Ranges are `[low, high]`, 90 %. A comparison's finding, warnings, notes, faults and fit cover all
surveys; each warning and note names its survey.

{keys}

## Keys within entries

{entries}
"""
_CONSTANTS = """\
# Priors, prices and allowances

`python docs/reference.py` makes this page from the source's comments. Lengths are in survey sizes, and a
`std` of slowness is of its logarithm. A hyperprior is (usual, least, most), a normal prior (expected, std), a
layer's power (expected, std, most), and a relief (std, length, smoothness, bending). `Priors` explains
its fields.

{}
"""


def pages() -> dict[str, str]:
    """The text of each page, by its name."""
    return {"summary.md": _summary_page(), "constants.md": _constants_page()}


def _summary_page() -> str:
    files = []
    for output in OUTPUTS:
        subfolder = f", `{output.subfolder}/`" if output.subfolder else ""
        files.append(f"- `{output.name}`{subfolder}: {output.holds}")
    # A type that several entries share is told once, under all their names.
    places = defaultdict[type, list[str]](list)
    _find_entries(Summary, "", places, set())
    phrases = defaultdict[str, list[str]](list)
    for entry, paths in places.items():
        phrases[", ".join(f"`{path}`" for path in paths)] += _phrases(entry)
    return _SUMMARY.format(
        files="\n".join(files),
        manifest=MANIFEST,
        keys="\n".join(f"- {phrase}" for phrase in _phrases(Summary)),
        entries="\n".join(f"- **{paths}:** {'; '.join(own)}" for paths, own in phrases.items() if own),
    )


def _bases(entry: Any) -> list[Any]:
    return list(filter(is_typeddict, entry.__orig_bases__))


def _own_keys(entry: Any) -> Iterator[tuple[str, Any, str]]:
    """Each key that a TypedDict does not inherit, with its type and its meaning."""
    inherited = {key for base in _bases(entry) for key in base.__annotations__}
    for key, hint in entry.__annotations__.items():
        if key not in inherited:
            kind, meaning = get_args(get_args(hint)[0] if get_origin(hint) is NotRequired else hint)
            yield key, kind, meaning


def _entries_in(kind: Any) -> list[Any]:
    return [kind] if is_typeddict(kind) else [each for part in get_args(kind) for each in _entries_in(part)]


def _find_entries(entry: Any, path: str, places: dict[type, list[str]], seen: set[type]) -> None:
    """Add to `places` the paths at which each type within this one is found."""
    if path:
        places[entry].append(path)
    for base in _bases(entry):
        _find_entries(base, path, places, seen)
    for key, kind, _ in _own_keys(entry):
        for inner in _entries_in(kind):
            if inner not in seen:
                seen.add(inner)
                _find_entries(inner, f"{path}.{key}".lstrip("."), places, seen)


def _phrases(entry: Any) -> list[str]:
    """Neighbouring keys of one meaning share a phrase, and a range shares that of its figure."""
    told = list[tuple[str, str]]()
    for key, _, meaning in _own_keys(entry):
        name = f"`{key}`{'?' * (key in entry.__optional_keys__)}"
        told.append((name, told[-1][1] if meaning == RANGE else meaning))
    groups = groupby(told, key=lambda each: each[1])
    return [f"{', '.join(name for name, _ in group)}: {meaning}" for meaning, group in groups]


def _constants_page() -> str:
    paths = [
        PACKAGE / "ground/priors.py",
        PACKAGE / "comparison/priors.py",
        PACKAGE / "sites/priors.py",
        PACKAGE / "picking/priors.py",
    ]
    paths += sorted(PACKAGE.glob("layouts/*.py"))
    sections = []
    for path in paths:
        if lines := list(_constants_in(path)):
            sections.append("\n".join([f"## {path.relative_to(PACKAGE)}\n", *lines]))
    return _CONSTANTS.format("\n\n".join(sections))


def _constants_in(path: Path) -> Iterator[str]:
    """A line for each public constant. A set of priors shows the fields that it names."""
    module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    source = path.read_text()
    for node in ast.parse(source).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        for name in (each.id for each in ast.walk(target) if isinstance(each, ast.Name)):
            if name.isupper() and not name.startswith("_"):
                value = getattr(module, name)
                shown = _priors(node.value, value) if dataclasses.is_dataclass(value) else _shown(value)
                yield f"- `{name}` {shown}: {_comment(source, node)}".removesuffix(": ")


def _priors(call: Any, priors: Any) -> str:
    """Those that were made by `Priors(...)`, or from others by `replace(...)`."""
    fields = [f"`{each.arg}` {_shown(getattr(priors, each.arg))}" for each in call.keywords]
    return f"({'; '.join([*(f'as `{ast.unparse(each)}`' for each in call.args), *fields])})"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _comment(source: str, node: ast.stmt) -> str:
    """The comment that ends a statement, or else that on the lines directly above it."""
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = {token.start[0]: token for token in tokens if token.type == tokenize.COMMENT}
    if node.end_lineno in comments:
        return comments[node.end_lineno].string.removeprefix("# ")
    first = node.lineno
    while first - 1 in comments and comments[first - 1].start[1] == 0:
        first -= 1
    return " ".join(comments[line].string.removeprefix("# ") for line in range(first, node.lineno))


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, "utf-8")
