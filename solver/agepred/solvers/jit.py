"""Compiling inner loops with numba: off the GIL, and cached in the user's cache folder."""

import logging
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

from agepred.files import user_folder
from agepred.solvers import shipped_kernels

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz"}

KERNELS: list[Any] = []  # those imported so far


class _ForgivingCache(FunctionCache):
    """A damaged or unwritable cache costs a compilation, never a run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The base class first loads all of numba's registries, which takes half a second
            # and serves only the compiler.
            rtsys.initialize(context)
            if shipped := shipped_kernels.load(self._py_func.__name__, signature):
                return self._impl.rebuild(context, shipped)
            return self._load_overload(signature, context)
        except Exception:
            logging.getLogger(__name__).info("The kernel cache is damaged; compiling afresh.")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)


@cache
def _cache_folder(source_folder: Path) -> str:
    """numba notices changes to a function's own file only, so its neighbours name the folder."""
    checksum = 0
    for source in sorted(source_folder.glob("*.py")):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    root = os.environ.get("NUMBA_CACHE_DIR") or user_folder("cache") / "kernels"
    return str(Path(root) / f"{checksum:08x}")


def kernel(function: F) -> F:
    """Compile a function that Python calls, on its first call."""
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    source = Path(sys.modules[function.__module__].__file__ or "")
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(source.parent)
    with suppress(RuntimeError):  # nowhere to write
        compiled._cache = _ForgivingCache(function)
    numba.config.CACHE_DIR = before
    KERNELS.append(compiled)
    return cast(F, compiled)


class _RoutineLibrary(JITCodeLibrary):
    """A routine runs only as part of a kernel, so its own machine code would be wasted."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # which callers link in
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "internal"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name != "internal":
                    function.linkage = linkage
        super()._optimize_final_module()  # nothing calls the internal functions, so it drops them


class _RoutineCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _RoutineLibrary(target.codegen(), "routine"), *others)


def routine(function: F) -> F:
    """Compile a function that only kernels call, and that allocates nothing."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options |= {"pipeline_class": _RoutineCompiler}
    compiled = numba.njit(fastmath=_FAST_MATH, error_model="numpy", **options)(function)
    for_types = compiled.get_call_template
    # Or numba would compile it again for each constant that it is called with.
    compiled.get_call_template = lambda args, named: for_types(tuple(map(unliteral, args)), named)
    return cast(F, compiled)
