"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

from lossdist.compiling import choose_cpu, keep_on_disk

Function = TypeVar("Function", bound=Callable[..., object])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:10]

choose_cpu()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # numba drops a cached function only when its own file changes, though the machine code holds
    # its callees too. The cache is filed by name, so a name that depends on every kernel's source
    # keeps an upgrade from pricing with old code.
    function.__qualname__ += f"_{_FINGERPRINT}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(compiled)
    return cast(Function, compiled)


def subroutine(function: Function, *, inline: bool = False) -> Function:
    """Compile a function that only other kernels call. It may not allocate arrays."""
    compiled = numba.njit(
        error_model="numpy",
        forceinline=inline,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        # Without reference counts, taking a slice of the parameters costs nothing.
        _nrt=False,
    )
    return cast(Function, compiled(function))


def inlined(function: Function) -> Function:
    """A subroutine that becomes part of its caller, so that a loop around it can use SIMD lanes."""
    return subroutine(function, inline=True)
