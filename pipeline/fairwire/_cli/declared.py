"""Click commands made from the declared options."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import click
from click.core import ParameterSource

from fairwire._options.reading import READ
from fairwire._runtime.options import SWITCH, Option, checked, flag_of

Decorator = Callable[[Callable[..., None]], click.Command]

JSON = Option("as_json", SWITCH, "Print JSON instead of the readable report.", False, flag="--json")

_ABOUT_GRAPH = (
    "GRAPH is a store, a graph file (GEXF, GML, GraphML, node-link JSON, Pajek, Matrix Market), "
    "or an edge table (text, Parquet, Arrow, xlsx; also a folder or glob of parts) with its node "
    "table in --nodes. "
    "A column is given by its name, or by its position from 1. "
    "What you leave out is worked out from the files."
)


def command(options: Sequence[Option], epilog: str | None = None) -> Decorator:
    """Like `click.command()`. Of `options`, the function gets those that were given, checked."""
    names = {one.name for one in options}

    def decorate(function: Callable[..., None]) -> click.Command:
        @functools.wraps(function)
        def with_given(**values: Any) -> None:
            source = click.get_current_context().get_parameter_source
            given = {
                name: value
                for name, value in values.items()
                if name not in names or source(name) != ParameterSource.DEFAULT
            }
            function(**checked(options, given))

        made = click.command(epilog=epilog)(with_given)
        made.params.extend(map(_flag, options))
        return made

    return decorate


def graph_command(options: Sequence[Option]) -> Decorator:
    """Likewise, with the argument GRAPH and the options for reading it."""

    def decorate(function: Callable[..., None]) -> click.Command:
        made = command([*options, *READ], _ABOUT_GRAPH)(function)
        made.params.insert(0, click.Argument(["graph"]))
        return made

    return decorate


def popped(given: dict[str, Any], options: Iterable[Option]) -> dict[str, Any]:
    """Take the values of some options out of those that were given."""
    return {one.name: given.pop(one.name) for one in options if one.name in given}


def _flag(option: Option) -> click.Option:
    kind = option.kind
    words = option.help + (" May be repeated." if kind.is_repeated else "")
    if option.unset:
        words += f"  [default: {option.unset}]"
    settings: dict[str, Any] = {
        "help": re.sub(r"`(\w+)`", lambda name: flag_of(name[1]), words),
        "show_default": not option.unset,
    }
    if option.default is not None or kind is SWITCH:
        settings["default"] = option.default
    if kind is SWITCH:
        return click.Option([option.spelling, option.name], is_flag=True, **settings)
    if kind.choices:
        settings["type"] = click.Choice(kind.choices)
    else:
        settings |= {"type": _parser(kind.types), "metavar": kind.metavar}
    return click.Option(
        [option.spelling, option.name],
        required=option.required,
        multiple=kind.is_repeated,
        **settings,
    )


def _parser(types: tuple[type, ...]) -> Callable[[str], Any]:
    if str in types:
        return _number_or_word if float in types else str
    return float if float in types else int


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
