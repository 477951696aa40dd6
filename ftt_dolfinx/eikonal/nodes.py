"""What the kernels keep for each node, and how they are compiled.

The kernels see the grid flat and padded by one blocked layer, so no neighbour needs a bounds check.
Strides, steps and positions are tuples: Numba compiles each kernel once for 2D and once for 3D.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from ftt_dolfinx.arrays import Floats

type Nodes = np.ndarray[Any, Any]
type Strides = tuple[int, ...]
type Vector = tuple[float, ...]

# One 32-byte record, as the front touches all of these at once and is limited by cache misses.
NODE = np.dtype(
    [
        ("time", "f8"),  # tentative until accepted
        ("tau", "f8"),  # time over distance from the source; the time itself in the paper's scheme
        ("slowness", "f8"),
        ("next", "i4"),  # link in the queue
        ("stencil", "u2"),
        ("state", "u1"),
        ("marks", "u1"),
    ]
)

OPEN, SEED, ACCEPTED, BLOCKED = 0, 1, 2, 3
WANTED = 1  # a receiver reads this node
# Blocked, or beside missing ground. On such steps the times are late by turns, and a second-order
# difference that reached back to them would speed the wave up.
RAGGED = 2
GUARDED = 4  # no difference of second order goes through this node where it is beside a jump
PAPER, FACTORED_FIRST, FACTORED_SECOND = 0, 1, 2

# Infinity keeps its meaning. No kernel allocates, so reference counting (_nrt) is spared.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


# Numba renews a cached kernel only when its own file changes, not when one that it calls does. The
# cache is named after the function, so the name takes a digest of them all.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_DIGEST = f"_{zlib.crc32(_SOURCES):08x}"


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that Python calls."""
    function.__qualname__ += _DIGEST
    return numba.njit(cache=True, **_OPTIONS)(function)


def inner[F: Callable[..., Any]](function: F, forceinline: bool = False) -> F:
    """Compile a function that only kernels call. It is cached within them, and needs no wrappers."""
    return numba.njit(forceinline=forceinline, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def inlined[F: Callable[..., Any]](function: F) -> F:
    return inner(function, forceinline=True)


@intrinsic
def choose(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise`, marked so that the compiler does not make a branch of it."""
    kind = numba.core.types.unliteral(chosen)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        select = builder.select(*arguments)
        select.set_metadata("unpredictable", builder.module.add_metadata([]))
        return select

    return kind(numba.boolean, kind, kind), generate


@intrinsic
def prefetch(_: Any, nodes: Any, index: Any) -> Any:
    """Start loading `nodes[index]` into the cache. An index beyond the array is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(value) for value in (1, 3, 1)]  # to be written, soon, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *hints]
        )
        return context.get_dummy_value()

    return numba.void(nodes, numba.int64), generate


# `int` of a small integer keeps its type in Numba, and mixing signed with unsigned gives a float.
wide: Any = np.int64


@inlined
def at(nodes: Nodes, index: int) -> Any:
    """`nodes[index]` without the test for a negative index."""
    return nodes[np.uint64(index)]


@inlined
def offsets(index: int, strides: Strides, steps: Vector, source: Vector) -> tuple[float, float, float]:
    """The vector from the source, given in padded index units, to a node. In 2D its last entry is 0."""
    first = np.uint32(index) // np.uint32(strides[0])
    rest = np.uint32(index - np.int64(first) * strides[0])
    x = (first - source[0]) * steps[0]
    if len(strides) == 2:
        return x, (rest - source[1]) * steps[1], 0.0
    second = rest // np.uint32(strides[1])
    third = np.int64(rest) - np.int64(second) * strides[1]
    return x, (second - source[1]) * steps[1], (third - source[-1]) * steps[-1]


@inner
def reset(nodes: Nodes, slowness: Floats) -> None:
    """Make ready for a march. Ground that is not there has a slowness of zero."""
    for index in range(len(nodes)):
        node = nodes[index]
        node.time = np.inf
        node.slowness = slowness[index]
        node.state = OPEN if slowness[index] > 0 else BLOCKED
        node.marks &= RAGGED | GUARDED
