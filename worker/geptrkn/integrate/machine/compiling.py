"""Compile kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from geptrkn.integrate.machine.structs import FIELD_TYPES, pointer_form
from geptrkn.integrate.machine.vectors import LANES_TYPE, VECTOR_TYPES, Lanes, Pairs
from geptrkn.integrate.run import Run

_RUN, run_at = pointer_form(Run)
_TYPES = {**FIELD_TYPES, bool: numba.boolean, None: numba.none, Lanes: LANES_TYPE, Run: _RUN}

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work on raw pointers: no reference counts, no exceptions, and nothing for Python to call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Numba's functions return a status, and write their result and any exception through two pointers.
_C_WRAPPER = """
define i64 @{name}(i64 %first, i64 %second) {{
  %result = alloca i64
  %exception = alloca ptr
  call i32 @"{inner}"(ptr %result, ptr %exception, i64 %first, i64 %second)
  %value = load i64, ptr %result
  ret i64 %value
}}
"""


def kernel(function: Function, inline: bool = False) -> Function:
    """Compile now, for the annotated types. Left to infer them, Numba compiles a copy for each literal."""
    kinds = function.__annotations__.values()
    forms = dict.fromkeys(
        tuple((_TYPES | {Pairs: vector})[kind] for kind in kinds) for vector in VECTOR_TYPES
    )
    signatures = [result(*args) for *args, result in forms]
    return cast(Function, numba.njit(signatures, forceinline=inline, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its caller, for the step loop."""
    return kernel(function, inline=True)


def as_llvm_text(function: Callable[[int, int], int], name: str) -> str:
    """A module that holds the function and all its kernels, and needs nothing of Numba to run."""
    compiled: Any = kernel(function)
    (signature,) = compiled.signatures
    inner = compiled.overloads[signature].fndesc.llvm_func_name
    return str(compiled.inspect_llvm(signature)) + _C_WRAPPER.format(name=name, inner=inner)
