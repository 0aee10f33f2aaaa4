"""The JIT options of every kernel, and the intrinsics that they share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from fairwire_kernels.cache import cached

patches: ModuleType | None
try:
    from fairwire_kernels import patches
except ImportError:  # plain numba gives the same results, more slowly
    patches = None

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels state each array's dtype and shape in their docstrings.
Array = np.ndarray[Any, np.dtype[Any]]

# A cast to int64 inside a kernel, typed as the `int` that it stands for.
as_int64 = cast(Callable[[Any], int], np.int64)


def _if_known(**options: Any) -> dict[str, Any]:
    """Keep those of numba's undocumented options that this version has. They only save time."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


# Unless `forceinline` is given, a function inherits it from the caller that compiles it first.
_KERNEL = {"nogil": True, "error_model": "numpy", "forceinline": False}
_KERNEL |= _if_known(no_cfunc_wrapper=True)
_NO_ALLOC = _KERNEL | _if_known(_nrt=False)
_HELPER = _NO_ALLOC | _if_known(no_cpython_wrapper=True)
if patches and "no_cpython_wrapper" in _HELPER:
    _HELPER["pipeline_class"] = patches.HelperCompiler


def _compile(function: Function, options: dict[str, Any], *, cache: bool) -> Function:
    njit = partial(numba.njit, **options)
    compiled = cached(njit, function) if cache else njit(function)
    if patches:
        for patch in (patches.compile_one_version, patches.load_without_compiler):
            with suppress(AttributeError):  # as under NUMBA_DISABLE_JIT
                patch(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, _KERNEL, cache=True)


def no_alloc_kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays.

    It skips reference counting, which otherwise costs two atomic operations per array and call.
    """
    return _compile(function, _NO_ALLOC, cache=True)


def helper(function: Function) -> Function:
    """Compile a `no_alloc_kernel` that Python must not call. It is cached inside its callers."""
    return _compile(function, _HELPER, cache=False)


def inline(function: Function) -> Function:
    """Compile a small `helper` into its callers, which spares copying tuples of arrays."""
    return _compile(function, _HELPER | {"forceinline": True}, cache=False)


def reduction(function: Function) -> Function:
    """Compile a `no_alloc_kernel` whose sums may be vectorised, the same way in every run."""
    return _compile(function, _NO_ALLOC | {"fastmath": {"reassoc"}}, cache=True)


@intrinsic
def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = cgutils.int32_t
        kind = cgutils.ir.FunctionType(cgutils.ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(array, index), generate


# prefetch(array, index) starts loading `array.flat[index]`; an index out of range is harmless.
prefetch = cast(Callable[[Array, Any], None], _prefetch)


@inline
def _by_value(fields: Any) -> Any:
    return fields


# by_reference(fields) stands for a named tuple until its caller returns, and may be passed to
# helpers. Numba would pass every word of every array in it, which is slow to compile.
by_reference = cast(Callable[[Any], Any], patches.by_reference if patches else _by_value)
