"""SciPy's BLAS and LAPACK, called from kernels with no copy and no Python in between.

Fortran sees a C-ordered matrix as its transpose; the wrappers here take and give C order.
"""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from threadpoolctl import ThreadpoolController

from .compiler import inner

PLAIN, TRANSPOSED, ADJOINT, UPPER = map(ord, "NTCU")


def _routine(library: str, name: str) -> Any:
    """A kernel-callable routine that takes a tuple and returns LAPACK's `info`.

    It is linked by name, since machine code that holds an address cannot be cached.
    """
    symbol = f"adma_{name}"
    llvmlite.binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            else:  # a letter is the low byte of its int
                scalar = builder.trunc(value, cgutils.int32_t) if isinstance(kind, types.Integer) else value
                pointers.append(cgutils.alloca_once_value(builder, scalar))
        info = cgutils.alloca_once_value(builder, cgutils.int32_t(0))
        if library == "lapack":
            pointers.append(info)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        function = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t) for pointer in pointers])
        return builder.load(info)

    return intrinsic(lambda _context, arguments: (types.int32(arguments), generate))


_zgemm = _routine("blas", "zgemm")
_zgemv = _routine("blas", "zgemv")
_zherk = _routine("blas", "zherk")
_zpotrf = _routine("lapack", "zpotrf")
_ztrtri = _routine("lapack", "ztrtri")
_zlauum = _routine("lapack", "zlauum")


@inner
def multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = a b"""
    (m, k), n = a.shape, b.shape[1]
    _zgemm((PLAIN, PLAIN, n, m, k, 1 + 0j, b, n, a, k, 0j, out, n))


@inner
def multiply_vector(a: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """out = a x"""
    m, n = a.shape
    _zgemv((TRANSPOSED, n, m, 1 + 0j, a, n, x, 1, 0j, out, 1))


@inner
def subtract_rows(a: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out -= Σ_i weights[i] a[i]"""
    m, n = a.shape
    _zgemv((PLAIN, n, m, -1 + 0j, a, n, weights, 1, 1 + 0j, out, 1))


@inner
def multiply_adjoint(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = a bᴴ"""
    (m, k), n = a.shape, len(b)
    _zgemm((ADJOINT, PLAIN, n, m, k, 1 + 0j, b, k, a, k, 0j, out, n))


@inner
def lower_gram(a: np.ndarray, out: np.ndarray) -> None:
    """The lower triangle of out = a aᴴ"""
    m, n = a.shape
    _zherk((UPPER, ADJOINT, m, n, 1.0, a, n, 0.0, out, m))


@inner
def invert_cholesky(lower: np.ndarray) -> bool:
    """Replace the lower triangle of `L Lᴴ` by `L⁻¹`. False if the matrix is not positive definite."""
    m = len(lower)
    return _zpotrf((UPPER, m, lower, m)) == 0 and _ztrtri((UPPER, PLAIN, m, lower, m)) == 0


@inner
def square_triangle(lower: np.ndarray) -> None:
    """Replace the lower triangular W by the lower triangle of `Wᴴ W`."""
    _zlauum((UPPER, len(lower), lower, len(lower)))


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """At these sizes BLAS threads cost time, and change the last bits."""
    threaded = [(library, count) for library in _libraries() if (count := library.get_num_threads()) != 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)


@functools.cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers
