"""Gmsh can write a file for each partition, and one of those alone looks like a sound, smaller mesh."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.domain.mesh_files.gmsh_sections import GmshFile, Section
from ftt_dolfinx.errors import InputError

_CURE = "Save it as one file, with Mesh.PartitionSplitMeshFiles = 0"
# With Mesh.PartitionOldStyleMsh2 = 0, each file names the groups of all partitions in this way.
_GROUP_NAME = re.compile(rb'"_part\{(\d+)\}_physical\{\d+\}_dim\{(\d)\}"')


class _Entity(NamedTuple):
    dimension: int
    tag: int
    partitions: list[int]
    is_physical: bool


def require_all_partitions_4(file: GmshFile, meshed: set[tuple[int, int]]) -> None:
    """`meshed` has the dimension and tag of each entity with elements. Every file lists all entities."""
    highest = max(dimension for dimension, _ in meshed)
    for section in file.sections("PartitionedEntities"):
        total = _count(file, section)
        ground = [entity for entity in _entities(file, section) if entity.dimension == highest]
        saved = [entity for entity in ground if entity.is_physical] or ground
        here = {each for entity in ground if (highest, entity.tag) in meshed for each in entity.partitions}
        if len(here) == 1 and any(here.isdisjoint(entity.partitions) for entity in saved):
            raise InputError(f"the mesh {file.path} is only partition {min(here)} of {total}. {_CURE}")


def require_all_partitions_2(file: GmshFile, labels: set[tuple[int, tuple[int, ...]]], nodes: Ints) -> None:
    """`labels` has each element's dimension and tags, and `nodes` the tags of all nodes.

    An element's tags are its group, its entity, a count, its own partition, and those that have it as a
    ghost. The format does not state how many partitions there are, so other signs must show a second one.
    """
    highest = max(dimension for dimension, _ in labels)
    partitions = {tags[3 : 3 + tags[2]] if tags[3:] else () for each, tags in labels if each == highest}
    owners = {each[0] if each else 0 for each in partitions}
    if len(owners) > 1 or (here := min(owners)) < 1:
        return
    named = {abs(partition) for each in partitions for partition in each}
    named |= {int(name[1]) for name in _GROUP_NAME.finditer(file.content) if int(name[2]) == highest}
    if len(named) > 1:
        raise InputError(f"the mesh {file.path} is only partition {here} of several. {_CURE}")
    # Gmsh numbers the nodes of a whole file from 1 without gaps. A part keeps the numbers of the whole.
    if nodes.max() > len(nodes):
        sign = "the numbers of its nodes have gaps"
    elif _is_named_as_partition(file, here):
        sign = "it is named as Gmsh names such a part"
    else:
        return
    raise InputError(
        f"the mesh {file.path} is only partition {here} of several: all its cells are in that one, and "
        f"{sign}. {_CURE}. If it is whole, save it without partitions"
    )


def _is_named_as_partition(file: GmshFile, partition: int) -> bool:
    stem, _, number = file.path.stem.rpartition("_")
    return number == str(partition) and (partition > 1 or file.path.with_stem(f"{stem}_2").exists())


def _entities(file: GmshFile, section: Section) -> Iterator[_Entity]:
    section.ints(2 * _count(file, section))  # ghosts
    for dimension, count in enumerate(section.sizes(4)):
        for _ in range(count):
            tag, partitions = int(section.ints(3)[0]), section.ints(_count(file, section)).tolist()
            section.floats(6 if dimension or file.version == 4.0 else 3)  # its box
            yield _Entity(dimension, tag, partitions, len(section.ints(section.size())) > 0)
            if dimension:
                section.ints(section.size())  # its boundary


def _count(file: GmshFile, section: Section) -> int:
    """A number of partitions or of ghosts, which format 4.0 holds in an int."""
    return int(section.ints(1)[0]) if file.version == 4.0 else section.size()
