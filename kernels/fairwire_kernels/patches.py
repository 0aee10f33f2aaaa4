"""Speed that only numba's private names can give. No result depends on anything here.

A change to one of those names could crash compiled code, so importing this file raises ImportError
on any version of numba that it was not tested with, and `jit` then does without it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba import _dynfunc
from numba.core import cgutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

TESTED_VERSIONS = ("0.67.", "0.68.")

if not numba.__version__.startswith(TESTED_VERSIONS):
    raise ImportError(f"The patches were not tested with numba {numba.__version__}.")


def load_without_compiler(kernel: Any) -> None:
    """Have cached code load without first importing the whole compiler and SciPy."""
    numba_load = kernel._cache.load_overload
    initialize = rtsys.initialize

    def load(signature: Any, context: Any) -> Any:
        context.refresh = partial(initialize, context)
        try:
            return numba_load(signature, context)
        finally:
            del context.refresh

    kernel._cache.load_overload = load


def compile_one_version(kernel: Any) -> None:
    """Have other kernels call one version, not a new one for each constant and width of integer."""

    def widened(kind: Any) -> Any:
        narrow = isinstance(kind, types.Integer) and kind != types.uint64
        return types.int64 if narrow else unliteral(kind)

    template = kernel.get_call_template
    kernel.get_call_template = lambda kinds, named: template([*map(widened, kinds)], named)


class _HelperLibrary(JITCodeLibrary):
    """A helper's LLVM code, which only the kernels that link it optimise and make machine code of.

    Numba would do both for each helper too, callees included, and so again at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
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
def by_reference(_context: Any, fields: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return _Reference(fields)(fields), generate
