"""How an option is declared, and the one gate that every value of it passes.

A declaration gives the command line its flag, a job file its key, a function its check and its
`Args`, and the manual its row. Nothing here imports a numerical library, as `--help` must be quick.
"""

from __future__ import annotations

import functools
import inspect
import math
import os
import reprlib
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from types import NoneType
from typing import Any, TypeVar, cast

from fairwire._runtime.errors import InputError, option

Function = TypeVar("Function", bound=Callable[..., Any])

_FAMILIES: dict[type, type] = {int: Integral, float: Real}


@dataclass(frozen=True)
class Kind:
    """The values that an option takes.

    Attributes:
        wanted: What to give, in words that follow "Give".
        metavar: What stands for a value in `--help`.
        types: The types of a single value, as a job file has them.
        items: The types of a list's items, if it may be a list.
        in_python: Further types that only a Python caller can give.
        accepts: Whether a value or an item of the right type is in range.
        is_path: Whether text is a path, which in a job file starts from the job's folder.
    """

    wanted: str
    metavar: str
    types: tuple[type, ...]
    items: tuple[type, ...] = ()
    in_python: tuple[type, ...] = ()
    accepts: Callable[[Any], bool] = lambda _: True
    choices: tuple[str, ...] = ()
    is_path: bool = False

    @property
    def is_repeated(self) -> bool:
        """Whether the command line gives a list by repeating the flag."""
        return bool(self.items) and not self.is_path

    def admits(self, value: Any, *, from_python: bool = False) -> bool:
        """Tell whether a value has the right type and is in range."""
        further = self.in_python if from_python else ()
        if isinstance(value, list) and self.items:
            return all(self._admits_one(item, self.items + further) for item in value)
        return self._admits_one(value, self.types + further)

    def _admits_one(self, value: Any, types: tuple[type, ...]) -> bool:
        if isinstance(value, bool) and not {bool, object} & set(types):
            return False
        families = tuple(_FAMILIES.get(one, one) for one in types)
        return isinstance(value, families) and self.accepts(value)


def whole(least: int, most: float = math.inf) -> Kind:
    """A whole number within limits."""
    limits = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
    return Kind(f"a whole number, {limits}", "N", (int,), accepts=lambda n: least <= n <= most)


def number(limits: str, accepts: Callable[[Any], bool], metavar: str = "X") -> Kind:
    """A number that passes a test. `limits` follows the words "a number"."""
    return Kind(f"a number {limits}".strip(), metavar, (int, float), accepts=accepts)


def fraction(example: float, metavar: str = "F") -> Kind:
    """A number strictly between 0 and 1."""
    return number(f"strictly between 0 and 1, such as {example}", lambda x: 0 < x < 1, metavar)


def choice(*choices: str) -> Kind:
    """One of some words."""
    wanted = f"one of: {', '.join(choices)}"
    return Kind(wanted, "|".join(choices), (str,), accepts=choices.__contains__, choices=choices)


def text(metavar: str) -> Kind:
    """Any text."""
    return Kind("text", metavar, (str,))


def path(metavar: str) -> Kind:
    """A path or a URI."""
    return Kind("a path", metavar, (str,), in_python=(os.PathLike,), is_path=True)


def several(kind: Kind) -> Kind:
    """One value of a kind or a list of them. On the command line, a flag that may be repeated."""
    return replace(kind, wanted=f"{kind.wanted}, or a list of them", items=kind.types)


SWITCH = Kind("true or false", "", (bool,), in_python=(int, NoneType))
PART = number("from 0 to 1", lambda x: 0 <= x <= 1, "F")
NOT_NEGATIVE = number("of 0 or more", lambda x: 0 <= x < math.inf)
COLUMN = Kind("a column's name, or its position from 1", "COLUMN", (str, int))
# Ids and labels are text, so any object stands for what it prints as.
LABEL = Kind("text or a whole number", "LABEL", (str, int), in_python=(object,))
# The readers of these lists say themselves what is wrong with a Python object.
NODES = Kind("a path, or a list of ids", "FILE", (str,), (str, int), (object,), is_path=True)
PAIRS = replace(NODES, wanted="a path, or a list of [source, target]", items=(list,))


@dataclass(frozen=True)
class Option:
    """One option.

    Attributes:
        name: Its keyword and job key. With hyphens, its flag.
        help: What it does. The name of another option stands in backticks.
        unset: What leaving it out means, where the default does not say.
        required: Whether the command line demands it.
        flag: The flag, if it is not made of the name. For a switch, `--on/--off` gives both.
        takes_none: Whether None stands for the default, although that is not None.
    """

    name: str
    kind: Kind
    help: str
    default: Any = None
    unset: str = ""
    required: bool = False
    flag: str = ""
    takes_none: bool = False

    @property
    def spelling(self) -> str:
        """The flag, as `--max-lift` or `--header/--no-header`."""
        return self.flag or flag_of(self.name)

    def but(self, **changes: Any) -> Option:
        """Return the option as another verb has it."""
        return replace(self, **changes)

    def checked(self, value: Any) -> Any:
        """Return a Python caller's value without NumPy's types, or raise InputError."""
        if value is None and (self.default is None or self.takes_none):
            return self.default
        plain = _plain(value)
        is_list = isinstance(plain, Iterable) and not isinstance(plain, str | bytes | Mapping)
        if is_list and self.kind.is_repeated:
            plain = [_plain(item) for item in plain]
        if not self.kind.admits(plain, from_python=True):
            name = option(self.name, flag=self.spelling.partition("/")[0])
            raise InputError(
                f"{name} is {reprlib.repr(plain)}.", advice=f"Give {self.kind.wanted}."
            )
        return plain


def flag_of(name: str) -> str:
    """Return the usual flag for a keyword."""
    return "--" + name.replace("_", "-")


def _plain(value: Any) -> Any:
    if type(value).__module__ != "numpy" or getattr(value, "ndim", None) != 0:
        return value
    # By way of its digits, a 32-bit 0.2 becomes 0.2 and not 0.20000000298.
    return float(str(value)) if value.dtype.kind == "f" else value.item()


def checked(options: Iterable[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """Pass values through the gate. Those that no option declares stay as they are."""
    declared = {one.name: one for one in options}
    return {
        name: declared[name].checked(value) if name in declared else value
        for name, value in given.items()
    }


def takes(options: Sequence[Option]) -> Callable[[Function], Function]:
    """Check a public function's arguments before it runs, and list them in its docstring."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        needed = {name for name, one in signature.parameters.items() if one.default is one.empty}

        @functools.wraps(function)
        def gated(*arguments: Any, **keywords: Any) -> Any:
            signature.bind(*arguments, **keywords)  # raises what a plain call would
            given = dict(zip(signature.parameters, arguments, strict=False)) | keywords
            for one in options:
                if one.name in needed and given[one.name] is None:
                    advice = f"Give {one.kind.wanted}."
                    raise InputError(f"{option(one.name)} is None.", advice=advice)
            return function(**checked(options, given))

        gated.__doc__ = described(function, options)
        return cast(Function, gated)

    return decorate


def described(taker: object, options: Sequence[Option]) -> str:
    """Return the docstring of a function or class, followed by its options."""
    lines = [inspect.getdoc(taker) or "", "", "Options:"]
    for one in options:
        words = f"{one.name}: {one.help}" + (f" By default, {one.unset}." if one.unset else "")
        lines.append(textwrap.fill(words, 96, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return "\n".join(lines)
