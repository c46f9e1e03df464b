"""Numba's decorators, with the project's settings and with types that a checker can see through."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Division by zero gives inf, as in NumPy."""
    return cast(Function, numba.njit(cache=True, error_model="numpy", nogil=True)(function))


def formula(function: Function) -> Function:
    """Plain Python that broadcasts over arrays, and that kernels can call too."""
    return cast(Function, register_jitable(error_model="numpy")(function))
