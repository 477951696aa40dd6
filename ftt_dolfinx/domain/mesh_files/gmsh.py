"""The nodes and elements of Gmsh's formats 2, 4.0 and 4.1.

meshio's reader stops at partitions, parametric nodes and elements outside the physical groups. None of
those matters to the ground's shape, so they are passed over here.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.mesh_files.cells import Block, dimension_and_points, ground_cells
from ftt_dolfinx.domain.mesh_files.gmsh_partitions import require_all_partitions_2, require_all_partitions_4
from ftt_dolfinx.domain.mesh_files.gmsh_sections import GmshFile, Section
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.errors import InputError

type _Entity = tuple[int, int]  # the dimension and tag of a part of the geometry
type _Label = tuple[int, tuple[int, ...]]  # the dimension and tags of an element of format 2


def read_gmsh(path: Path, content: bytes) -> Simplices:
    file = GmshFile.of(path, content)
    nodes = list(_nodes(file))
    if not any(len(tags) for tags, _ in nodes):
        raise InputError(f"the mesh {path} has no nodes. Mesh the geometry in Gmsh before saving it")
    tags, points = (np.concatenate(parts) for parts in zip(*nodes, strict=True))
    corners = _corners(file, tags)
    # Tags may have gaps and come in any order.
    order = np.argsort(tags, kind="stable")
    cells = order[np.searchsorted(tags[order], corners).clip(max=len(tags) - 1)]
    if len(missing := corners[tags[cells] != corners]):
        raise InputError(f"the mesh {path} uses node {missing[0]}, which it lacks. Save it again from Gmsh")
    # A cell may be listed once for each of its physical groups or partitions.
    cells = np.sort(cells, axis=1)
    cells = cells[np.lexsort(cells.T[::-1])]
    return Simplices(points, cells[np.append(True, (cells[1:] != cells[:-1]).any(axis=1))])


def _corners(file: GmshFile, nodes: Ints) -> Ints:
    """The tags of the nodes of the ground's cells."""
    sections = file.sections("Elements")
    if file.version < 4:
        labelled = [entry for each in sections for entry in _elements_2(file, each)]
        corners = ground_cells(file.path, (block for _, block in labelled))
        require_all_partitions_2(file, {label for label, _ in labelled}, nodes)
    else:
        by_entity = [entry for each in sections for entry in _elements_4(file, each)]
        corners = ground_cells(file.path, (block for _, block in by_entity))
        require_all_partitions_4(file, {entity for entity, (_, cells) in by_entity if len(cells)})
    return corners


def _nodes(file: GmshFile) -> Iterator[tuple[Ints, Floats]]:
    """Tags and coordinates, block by block."""
    for section in file.sections("Nodes"):
        if file.version < 4:
            yield section.tagged_rows(section.first_line(), 3)
        else:
            for (dimension, _), parametric, count in _blocks(file, section):
                width = 3 + dimension * parametric
                if file.version == 4.0:
                    tags, rows = section.tagged_rows(count, width)
                else:
                    tags, rows = section.sizes(count), section.floats(count * width).reshape(count, width)
                yield tags, rows[:, :3]
        section.finish()
    for section in file.sections("ParametricNodes"):  # format 2 only
        for _ in range(section.first_line()):
            yield section.tagged_rows(1, 3)
            dimension = section.ints(2)[0]
            section.floats(dimension if dimension < 3 else 0)
        section.finish()


def _blocks(file: GmshFile, section: Section) -> Iterator[tuple[_Entity, int, int]]:
    """Format 4's heads of blocks: the entity, the element type or whether parametric, and the count."""
    for _ in range(section.sizes(2 if file.version == 4.0 else 4)[0]):
        first, second, kind = section.ints(3).tolist()
        yield (second, first) if file.version == 4.0 else (first, second), kind, section.size()


def _elements_4(file: GmshFile, section: Section) -> Iterator[tuple[_Entity, Block]]:
    take = section.ints if file.version == 4.0 else section.sizes
    for entity, number, count in _blocks(file, section):
        kind, points = _element_type(file.path, number)
        yield entity, (kind, take(count * (1 + points)).reshape(count, 1 + points)[:, 1:])
    section.finish()


def _elements_2(file: GmshFile, section: Section) -> Iterator[tuple[_Label, Block]]:
    stated, numbers, at = section.first_line(), section.remaining_ints().tolist(), 0
    cells: dict[tuple[str, tuple[int, ...]], list[list[int]]] = defaultdict(list)
    while len(head := numbers[at : at + 3]) == 3:
        # In text each element has its own head. In binary one serves a run of them, each with its number.
        number, count, skipped = (*head[:2], 1 + head[2]) if file.byte_order else (head[1], 1, head[2])
        kind, points = _element_type(file.path, number)
        at += 3
        if min(count, skipped) < 0 or at + count * (skipped + points) > len(numbers):
            raise section.miscounted()
        for _ in range(count):
            tags = numbers[at + bool(file.byte_order) : at + skipped]
            at += skipped + points
            cells[kind, tuple(tags)].append(numbers[at - points : at])
    if sum(map(len, cells.values())) != stated:
        raise section.miscounted()
    for (kind, shared), rows in cells.items():
        yield (dimension_and_points(file.path, kind)[0], shared), (kind, np.array(rows))


@cache
def _element_type(path: Path, number: int) -> tuple[str, int]:
    """Its name, and its number of nodes."""
    from meshio.gmsh import gmsh_to_meshio_type

    kind = gmsh_to_meshio_type.get(number, f"number {number}")
    return kind, dimension_and_points(path, kind)[1]
