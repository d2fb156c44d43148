"""Raw memory as kernels and Python both see it. Python's side does not import Numba."""

import ctypes
from typing import Any, Protocol


class Doubles(Protocol):
    """A pointer, with no bounds check."""

    def __getitem__(self, index: int) -> float: ...
    def __setitem__(self, index: int, value: float) -> None: ...


class Integers(Protocol):
    """A pointer, with no bounds check."""

    def __getitem__(self, index: int) -> int: ...
    def __setitem__(self, index: int, value: int) -> None: ...


_C_TYPES = {float: ctypes.c_double, int: ctypes.c_int64, Doubles: ctypes.c_void_p, Integers: ctypes.c_void_p}


def ctypes_form(fields: type) -> Any:
    """A ctypes structure with the annotated fields of a class. Setting any other name is an error."""
    layout = [(name, _C_TYPES[kind]) for name, kind in fields.__annotations__.items()]
    return type(fields.__name__, (ctypes.Structure,), {"_fields_": layout, "__slots__": ()})
