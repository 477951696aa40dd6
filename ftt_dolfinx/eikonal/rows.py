"""The inner loop of the responses, as vector instructions. The compiler will not vectorise it unaided."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from ftt_dolfinx.arrays import Floats

LANES = 16
_TINY = 1e-25  # keeps a fading response clear of the subnormal numbers, which are slow


def zero_rows(height: int, width: int) -> Floats:
    """Single precision, and widened to whole LANES. Each row starts a cache line."""
    width = -(-width // LANES) * LANES
    flat = np.zeros(height * width + LANES, np.float32)
    start = -flat.__array_interface__["data"][0] // flat.itemsize % LANES
    return flat[start : start + height * width].reshape(height, width)


@intrinsic
def combine_rows(
    _: Any, target: Any, row: Any, base: Any, base_row: Any, own: Any, others: Any, rows: Any, weights: Any
) -> Any:
    """`target[row] = own * base[base_row] + sum(weights * others[rows])`, over the width of `others`.

    The arrays are single precision and contiguous, and their widths are multiples of LANES.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)
        into, first, rest = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 5)
        )
        width = builder.extract_value(rest.shape, 1)

        def start(array: Any, index: Any) -> Any:
            offset = builder.mul(index, builder.extract_value(array.shape, 1))
            return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

        def spread(weight: Any) -> Any:
            one = builder.insert_element(
                vector(None), builder.fptrunc(weight, ir.FloatType()), cgutils.int32_t(0)
            )
            return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)(None))

        indices, factors = (cgutils.unpack_tuple(builder, each) for each in arguments[6:])
        starts = [start(first, arguments[3]), *(start(rest, index) for index in indices)]
        factors, result = list(map(spread, [arguments[4], *factors])), start(into, arguments[1])
        with cgutils.for_range(builder, builder.udiv(width, width.type(LANES))) as loop:
            total = vector([_TINY] * LANES)
            for pointer, factor in zip(starts, factors, strict=True):
                values = builder.load(builder.gep(pointer, [loop.index]), align=4)
                total = builder.fadd(
                    total, builder.fmul(factor, values, flags=["contract"]), flags=["contract"]
                )
            builder.store(total, builder.gep(result, [loop.index]), align=4)
        return context.get_dummy_value()

    count = len(rows)
    tuples = numba.types.UniTuple(numba.int64, count), numba.types.UniTuple(numba.float64, count)
    return numba.void(target, numba.int64, base, numba.int64, numba.float64, others, *tuples), generate
