"""How much memory a run needs, and whether its ranks have that much."""

import ctypes
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.cgroups import memory_limits
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.level import accurate_factor
from ftt_dolfinx.parallel import thread_count

_MOST_NODES = 2e8  # well within the 32-bit indices of the marching and of PETSc
# Bytes, fitted to the peaks of whole commands; see docs/parallel.md. Some are by dimension.
_OWN_BASE = 320e6
_OWN_PER_NODE = 350
_OWN_PER_STEPPED_NODE = 1250  # a column for each of the ground's modes and the boundaries' moves
_OWN_PER_MARCHED_NODE_AND_THREAD = 45
_DIVIDED_PER_MARCHED_NODE = 110  # among all the ranks
_DIVIDED_PER_DOF = {2: 1100, 3: 1900}
_HELD_ONCE_BASE = 60e6  # the libraries' code
_HELD_ONCE_PER_NODE = 125  # in the windows of each machine
_HELD_ONCE_PER_DOF = {2: 100, 3: 260}
_PER_DOF_AND_MEMBER = 8  # every rank keeps each member in single precision, and stacks a copy to save it
_WHOLE_MACHINE = -1  # in place of a control group's inode


class _Limit(NamedTuple):
    """The most bytes that the ranks in one control group of one machine may use together."""

    machine: str
    group: int
    most: float


class RunSize(NamedTuple):
    """The counts that a run's memory grows with.

    Attributes:
        nodes, dofs: of the final grid and mesh.
        stepped_nodes: of the first level after the search, which is the last to take Gauss-Newton steps.
    """

    dimension: int
    nodes: float
    dofs: float
    stepped_nodes: float

    @classmethod
    def of(cls, domain: Domain, resolutions: Sequence[tuple[int, int]]) -> Self:
        """From the cells and the grid's refinement of each level, the search's being the first."""

        def nodes(cells: int, refinement: int = 1) -> float:
            return float(np.prod(refinement * domain.cells(min(cells, 10**9)).astype(float) + 1))

        final = resolutions[-1]
        return cls(domain.dimension, nodes(*final), nodes(final[0]), nodes(*resolutions[1]))


def memory_per_rank(size: RunSize, ranks: int, beside: int, threads: int) -> float:
    """A rank's peak memory in bytes, with its share of what the `beside` ranks of its machine hold once."""
    dimension, nodes, dofs, stepped_nodes = size
    factor = accurate_factor(nodes, dimension)
    marched = nodes * (1 + (factor > 1) * factor**dimension)
    own = _OWN_BASE + _OWN_PER_NODE * nodes + _OWN_PER_STEPPED_NODE * stepped_nodes
    own += _OWN_PER_MARCHED_NODE_AND_THREAD * marched * threads
    divided = _DIVIDED_PER_MARCHED_NODE * marched + _DIVIDED_PER_DOF[dimension] * dofs
    once = _HELD_ONCE_BASE + _HELD_ONCE_PER_NODE * nodes + _HELD_ONCE_PER_DOF[dimension] * dofs
    return own + divided / ranks + once / beside


def return_freed_memory() -> None:
    """Hand freed memory back to the system. glibc keeps it, and libraries loaded later cannot use it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))


def refuse_too_large(
    domain: Domain, resolutions: Sequence[tuple[int, int]], comm: MPI.Comm, members: int
) -> None:
    """Raise `InputError` on every rank if any machine is short of memory for these levels. Collective."""
    size = RunSize.of(domain, resolutions)
    cells, refinement = resolutions[-1]
    limits = memory_limits() | {_WHOLE_MACHINE: os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")}
    ranks = comm.allgather((MPI.Get_processor_name(), limits, thread_count(comm)))
    ranks_on = Counter(machine for machine, _, _ in ranks)
    of_members = _PER_DOF_AND_MEMBER * size.dofs * members
    needs: dict[_Limit, list[float]] = defaultdict(list)
    for machine, its_limits, threads in ranks:
        needed = memory_per_rank(size, comm.size, ranks_on[machine], threads) + of_members
        for group, most in its_limits.items():
            needs[_Limit(machine, group, most)].append(needed)
    tightest = max(needs, key=lambda limit: sum(needs[limit]) / limit.most)
    options = " or ".join(["--cells", *["--refinement"] * (refinement > 1), *["--ensemble"] * (members > 0)])
    shortage = _shortage(tightest, needs[tightest], options)
    if size.nodes > _MOST_NODES:
        shortage = f"The limit is {_MOST_NODES:.0e} nodes. Lower --cells"
    if shortage:
        raise InputError(
            f"{cells} cells make a grid of {size.nodes:.3g} nodes, "
            f"which needs about {max(needs[tightest]) / 1e9:,.1f} GB of memory a rank. {shortage}"
        )


def _shortage(limit: _Limit, needs: Sequence[float], options: str) -> str | None:
    """A message with the limit and the cure, if the ranks under it need more bytes than it allows."""
    if sum(needs) <= limit.most:
        return None
    holder = "The machine has"
    cure = f"Lower {options}"
    if limit.group != _WHOLE_MACHINE:
        holder = "The job or container is limited to"
        cure = f"{cure}, or raise that limit"
    allowed = f"{holder} {limit.most / 1e9:.1f} GB"
    if len(needs) == 1:
        return f"{allowed}. {cure}"
    return f"{allowed} for {len(needs)} ranks. {cure}, or put fewer ranks on a machine"
