"""Calls into the BLAS and LAPACK that SciPy has loaded.

SciPy's Python wrappers copy any block that is not contiguous and lack xGGES3, so we call the routines by address.
NumPy's `@` is avoided as well: it runs in a second OpenBLAS, whose threads compete with these.
"""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from .arrays import Array, DType, is_single

_PREFIX = {"d": "d", "D": "z", "f": "s", "F": "c"}
_ONE_CHARACTER = ctypes.c_size_t(1)

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)

# SciPy can be built with 64-bit LAPACK integers; the C signature that it exports tells.
_WIDE = b"char *, int *" not in _capsule_name(cython_blas.__pyx_capi__["dgemm"])
Integer = ctypes.c_int64 if _WIDE else ctypes.c_int32


@cache
def routine(name: str, dtype: DType) -> Callable[..., None] | None:
    """The routine `name` (without its type letter), or None if this LAPACK does not have it."""
    name = _PREFIX[dtype.char] + name
    if capsule := cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__.get(name):
        return ctypes.CFUNCTYPE(None)(_capsule_pointer(capsule, _capsule_name(capsule)))
    library = ctypes.CDLL(cython_lapack.__file__)
    suffix, apple = ("_64_", "$NEWLAPACK$ILP64") if _WIDE else ("_", "$NEWLAPACK")
    # Apple's Accelerate keeps an old LAPACK under the plain names, so those come last.
    for symbol in (f"scipy_{name}{suffix}", name + apple, name + suffix):
        if found := getattr(library, symbol, None):
            return ctypes.cast(found, ctypes.CFUNCTYPE(None))
    return None


def call(name: str, dtype: DType, *arguments: Any) -> None:
    """Call a routine by Fortran's conventions.

    A 2-D array stands for two arguments, its address and its leading dimension. A float is a scalar of `dtype`.
    Python's own numbers are for input only.
    """
    function = routine(name, dtype)
    assert function is not None, name
    values: list[Any] = []
    lengths = []  # Fortran takes the length of each character argument after all the others
    for argument in arguments:
        kind = type(argument)
        if kind is int:
            values.append(_integer(argument))
        elif kind is np.ndarray:
            values.append(ctypes.c_void_p(argument.ctypes.data))
            if argument.ndim == 2:
                values.append(_integer(_leading_dimension(argument, dtype)))
        elif kind is str:
            values.append(argument.encode())
            lengths.append(_ONE_CHARACTER)
        elif kind is float:
            values.append(_scalar(argument, is_single(dtype)))
        else:  # an Integer for the routine to write, or None for an argument that it does not use
            values.append(None if argument is None else ctypes.byref(argument))
    function(*values, *lengths)


@lru_cache(maxsize=1024)
def _integer(value: int) -> Any:
    return ctypes.byref(Integer(value))


@lru_cache(maxsize=16)
def _scalar(value: float, single: bool) -> Any:
    return ((ctypes.c_float if single else ctypes.c_double) * 2)(value, 0.0)


def _leading_dimension(a: Array, dtype: DType) -> int:
    rows, columns = a.shape
    step = a.strides[1] // a.itemsize if columns > 1 and rows > 0 else rows
    if a.dtype != dtype or step < rows or (rows > 1 and columns > 0 and a.strides[0] != a.itemsize):
        raise TypeError(f"expected a column-major {dtype} block, got {a.dtype} with strides {a.strides}")
    return max(step, 1)
