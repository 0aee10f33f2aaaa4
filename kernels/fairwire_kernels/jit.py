"""The JIT options of every kernel, and the intrinsics that they share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import _dynfunc
from numba.core import cgutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from fairwire_kernels.source_digest import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels state each array's dtype and shape in their docstrings.
Array = np.ndarray[Any, np.dtype[Any]]

# A cast to int64 inside a kernel, typed as the `int` that it stands for.
as_int64 = cast(Callable[[Any], int], np.int64)


class _HelperLibrary(JITCodeLibrary):
    """A helper's LLVM code, which only the kernels that link it optimise and make machine code of.

    Numba would do both for each helper too, callees included, and so again at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(Compiler):
    """Numba's compiler, but its result is a `_HelperLibrary`."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _HelperLibrary(context.codegen(), function.__qualname__)
        self.state.targetctx = context.subtarget(get_executable=_null_entry_point)
        return super().compile_extra(function)


def _null_entry_point(library: Any, descriptor: Any, environment: Any) -> Any:
    """Return a function without machine code, as the key under which callers find a helper."""
    module = descriptor.lookup_module()
    return _dynfunc.make_function(module, descriptor.qualname, "", 0, environment, (library,))


# Unless `forceinline` is given, a function inherits it from the caller that compiles it first.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}
_HELPER = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}
_INLINE = _HELPER | {"forceinline": True}


def _compiler(**options: Any) -> Callable[[Function], Function]:
    options |= _OPTIONS

    def decorate(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no writable cache folder: compile in every process instead
            return cast(Function, numba.njit(**options)(function))
        if not numba.config.DISABLE_JIT:
            cache_file = compiled._cache._cache_file
            cache_file._source_stamp = source_digest(function.__module__)
            cache_file._load_index = partial(_load_index, cache_file._load_index)
            compiled._cache.load_overload = partial(_load, compiled._cache.load_overload)
        return cast(Function, _one_version(compiled))

    return decorate


def _load_index(load: Callable[[], dict[Any, str]]) -> dict[Any, str]:
    """Ignore an index that names types of an earlier version. Numba unpickles before it checks."""
    try:
        return load()
    except (AttributeError, ImportError):
        return {}


def _load(load: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Load cached code without first importing the whole compiler and SciPy, as numba would."""
    context.refresh = partial(rtsys.initialize, context)
    try:
        return load(signature, context)
    finally:
        del context.refresh


def _one_version(compiled: Any) -> Any:
    """Have other kernels call one version, not a new one for each constant and width of integer."""

    def widened(kind: Any) -> Any:
        narrow = isinstance(kind, types.Integer) and kind != types.uint64
        return types.int64 if narrow else unliteral(kind)

    with suppress(AttributeError):
        template = compiled.get_call_template
        compiled.get_call_template = lambda kinds, named: template([*map(widened, kinds)], named)
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compiler()(function)


def no_alloc_kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays.

    It skips reference counting, which otherwise costs two atomic operations per array and call.
    """
    return _compiler(_nrt=False)(function)


def helper(function: Function) -> Function:
    """Compile a `no_alloc_kernel` that Python must not call. It is cached inside its callers."""
    return cast(Function, _one_version(numba.njit(**_HELPER)(function)))


def inline(function: Function) -> Function:
    """Compile a small `helper` into its callers, which spares copying tuples of arrays."""
    return cast(Function, _one_version(numba.njit(**_INLINE)(function)))


def reduction(function: Function) -> Function:
    """Compile a `no_alloc_kernel` whose sums may be vectorised, the same way in every run."""
    return _compiler(_nrt=False, fastmath={"reassoc"})(function)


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


class _Reference(types.Type):
    """The address of a named tuple on a kernel's stack. It has the tuple's attributes."""

    def __init__(self, target: Any) -> None:
        super().__init__(f"reference({target})")
        self.target = target


register_model(_Reference)(models.OpaqueModel)


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return self.context.resolve_getattr(reference.target, name)


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    fields = builder.bitcast(address, context.get_value_type(reference.target).as_pointer())
    index = reference.target.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, fields, 0, index))


@intrinsic
def _by_reference(_context: Any, fields: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return _Reference(fields)(fields), generate


# by_reference(fields) stands for a named tuple until its caller returns, and may be passed to
# helpers. Numba would pass every word of every array in it, which is slow to compile and to run.
by_reference = cast(Callable[[Any], Any], _by_reference)
