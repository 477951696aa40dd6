"""The tangent sweep's inner loop, as vector instructions. The compiler will not vectorise it unaided."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
_TINY = 1e-25  # keeps a fading response clear of the subnormal numbers, which are slow


@intrinsic
def combine_rows(_: Any, tangent: Any, changes: Any, row: Any, own: Any, rows: Any, weights: Any) -> Any:
    """`tangent[row] = own * changes[row] + sum(weights * tangent[rows])`, for two tuples of one length.

    The arrays are single precision and contiguous, and their width is a multiple of LANES.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)
        target, source = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1)
        )
        width = builder.extract_value(target.shape, 1)

        def start(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [builder.mul(index, width)]), vector.as_pointer())

        def spread(weight: Any) -> Any:
            first = builder.insert_element(
                vector(None), builder.fptrunc(weight, ir.FloatType()), cgutils.int32_t(0)
            )
            return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

        indices, factors = (cgutils.unpack_tuple(builder, each) for each in arguments[4:])
        starts = [start(source, arguments[2]), *(start(target, index) for index in indices)]
        factors, result = list(map(spread, [arguments[3], *factors])), start(target, arguments[2])
        with cgutils.for_range(builder, builder.udiv(width, width.type(LANES))) as loop:
            total = vector([_TINY] * LANES)
            for first, factor in zip(starts, factors, strict=True):
                values = builder.load(builder.gep(first, [loop.index]), align=4)
                total = builder.fadd(
                    total, builder.fmul(factor, values, flags=["contract"]), flags=["contract"]
                )
            builder.store(total, builder.gep(result, [loop.index]), align=4)
        return context.get_dummy_value()

    count = len(rows)
    tuples = numba.types.UniTuple(numba.int64, count), numba.types.UniTuple(numba.float64, count)
    return numba.void(tangent, changes, numba.int64, numba.float64, *tuples), generate
