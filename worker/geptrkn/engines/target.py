"""The processor that native code is built for, and the vector maths functions that it can call."""

import ctypes
import os
import platform
from dataclasses import dataclass
from functools import cache

import llvmlite.binding as llvm


@dataclass(frozen=True)
class Target:
    cpu: str
    features: str
    use_libmvec: bool = True

    def vector_function(self, name: str, arity: int) -> tuple[str, int] | None:
        """The symbol and width of glibc's widest usable form of a function, if it has one."""
        library = _libmvec() if self.use_libmvec else None
        for variant, width in self._vector_variants() if library else ():
            symbol = f"_ZGV{variant}N{width}{'v' * arity}_{name}"
            if hasattr(library, symbol):
                llvm.add_symbol(symbol, ctypes.cast(getattr(library, symbol), ctypes.c_void_p).value)
                return symbol, width
        return None

    def _vector_variants(self) -> list[tuple[str, int]]:
        """Letters of the vector function ABI, each with the doubles that its registers hold."""
        if platform.machine() == "aarch64":
            return [("n", 2)]
        enabled = self.features.split(",")
        wide = [("e", 8, "+avx512dq"), ("d", 4, "+avx2")]
        return [*((letter, width) for letter, width, feature in wide if feature in enabled), ("b", 2)]


@cache
def host() -> Target:
    """This machine. Numba's overrides apply, so that the stepper and the equations are built alike."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if cpu == "generic" else llvm.get_host_cpu_features().flatten()
    return Target(cpu or llvm.get_host_cpu_name(), features)


@cache
def _libmvec() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("libmvec.so.1")
    except OSError:
        return None
