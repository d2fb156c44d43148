"""Compile kernels, and keep the machine code on disk."""

import ctypes
import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work on raw pointers: no reference counts, no exceptions, and nothing for Python to call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its caller, for the step loop."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def entry_point(function: Callable[[int, int], int]) -> Callable[[int, int], int]:
    """Compile a function of two integers, or load it from the cache. Calling it releases the GIL."""
    folder = _cache_folder()
    configured = numba.config.CACHE_DIR
    with FileLock(folder / "lock"):
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled = numba.cfunc("int64(int64, int64)", cache=True, error_model="numpy", _nrt=False)(
                function
            )
        finally:
            numba.config.CACHE_DIR = configured
    call = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)(compiled.address)
    call.owner = compiled  # type: ignore[attr-defined]
    return call


def _cache_folder() -> Path:
    """Numba keys its cache by the CPU, but misses edits to other files: the name covers all the kernels."""
    kernels = Path(__file__).parents[1]
    sources = [*sorted(kernels.rglob("*.py")), kernels.parent / "engines" / "__init__.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    for parent in (os.environ.get("GEPTRKN_CACHE_DIR"), platformdirs.user_cache_dir("geptrkn")):
        if parent and _writable(folder := Path(parent, digest)):
            return folder
    # The cache holds code, so a shared temporary folder will do only if nobody else can write in it.
    parent_folder = Path(tempfile.gettempdir(), f"geptrkn-{os.getuid()}")
    if _writable(parent_folder):
        status = parent_folder.lstat()
        private = status.st_uid == os.getuid() and stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o022
        if private and _writable(parent_folder / digest):
            return parent_folder / digest
    return Path(tempfile.mkdtemp(prefix="geptrkn-"))


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
