"""Which CPU the kernels are compiled for, and where their machine code is kept.

This lies outside `kernels`, where any edit makes every kernel be compiled again.
"""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching

# In LLVM's names: levels 2 and 3 of the x86-64 psABI.
_X86_64_V3 = (
    *("cx16", "sahf", "popcnt", "sse3", "sse4.1", "sse4.2", "ssse3"),
    *("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
)


def portable_cpu(features: Mapping[str, bool]) -> str:
    """The fastest CPU model that many hosts share, and whose code this one can run."""
    return "x86-64-v3" if all(features.get(name) for name in _X86_64_V3) else "generic"


def choose_cpu() -> None:
    """Obey TAILQUOTE_PORTABLE_KERNELS. numba reads its choice once, at the first kernel."""
    asked = os.environ.get("TAILQUOTE_PORTABLE_KERNELS", "").lower() in ("1", "true")
    if not asked or "NUMBA_CPU_NAME" in os.environ:
        return
    try:
        features = llvmlite.binding.get_host_cpu_features()
    except RuntimeError:
        features = {}
    # Otherwise numba adds the host's own features, and files the code under them too.
    os.environ.update(NUMBA_CPU_NAME=portable_cpu(features), NUMBA_CPU_FEATURES="")
    numba.config.reload_config()


def keep_on_disk(compiled: Any) -> None:
    """Cache a numba function. Where no folder can be written, use what was cached before."""
    try:
        compiled.enable_caching()
    except RuntimeError:
        compiled._cache = _ReadOnlyCache(compiled.py_func)


class _ReadOnlyFolder(caching.InTreeCacheLocator):  # type: ignore[misc]
    """numba's own locators refuse a folder that they can't write to, even to read it."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._named = caching.UserProvidedCacheLocator(function, file).get_cache_path()

    def get_cache_path(self) -> str:
        is_named = numba.config.CACHE_DIR and os.access(self._named, os.R_OK)
        return str(self._named if is_named else super().get_cache_path())

    def ensure_cache_path(self) -> None:
        pass


class _ReadOnlyFiles(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_ReadOnlyFolder,)


class _ReadOnlyCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _ReadOnlyFiles

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except OSError:
            return None

    def save_overload(self, signature: object, code: object) -> None:
        _warn_that_nothing_is_kept()


@cache
def _warn_that_nothing_is_kept() -> None:
    warnings.warn(
        "The pricing kernels are compiled again at every start, because neither the installation "
        "nor your home can be written to. Set NUMBA_CACHE_DIR to a folder that can.",
        stacklevel=1,
    )
