"""How the inner loops are compiled.

numba's cache watches only a function's own file. After editing a `part` that another file uses, delete this
folder's `__pycache__`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Records = NDArray[Any]  # a structured array
Record = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz", "contract"}, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Called from Python."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder to write the cache to
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


def part(function: _Function) -> _Function:
    """Called from kernels only. It may not allocate, which spares it the counting of references."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def small(function: _Function) -> _Function:
    """A `part` that is always inlined."""
    return cast(
        _Function, numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)
    )
