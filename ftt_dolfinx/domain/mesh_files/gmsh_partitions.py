"""Gmsh can write a file for each partition, and one of those alone looks like a sound, smaller mesh."""

from collections.abc import Iterator
from typing import NamedTuple

from ftt_dolfinx.domain.mesh_files.gmsh_sections import GmshFile, Section
from ftt_dolfinx.errors import InputError


class _Entity(NamedTuple):
    dimension: int
    tag: int
    partitions: list[int]
    is_physical: bool


def require_all_partitions(file: GmshFile, meshed: set[tuple[int, int]]) -> None:
    """`meshed` has the dimension and tag of each entity with elements. Every file lists all entities."""
    highest = max(dimension for dimension, _ in meshed)
    for section in file.sections("PartitionedEntities"):
        total = section.size()
        ground = [entity for entity in _entities(section) if entity.dimension == highest]
        saved = [entity for entity in ground if entity.is_physical] or ground
        here = {each for entity in ground if (highest, entity.tag) in meshed for each in entity.partitions}
        if len(here) == 1 and any(here.isdisjoint(entity.partitions) for entity in saved):
            raise InputError(
                f"the mesh {file.path} is only partition {min(here)} of {total}. "
                "Save it as one file, with Mesh.PartitionSplitMeshFiles = 0"
            )


def _entities(section: Section) -> Iterator[_Entity]:
    section.ints(2 * section.size())  # ghosts
    for dimension, count in enumerate(section.sizes(4)):
        for _ in range(count):
            tag, partitions = int(section.ints(3)[0]), section.ints(section.size()).tolist()
            section.floats(6 if dimension else 3)  # its box
            yield _Entity(dimension, tag, partitions, len(section.ints(section.size())) > 0)
            if dimension:
                section.ints(section.size())  # its boundary
