"""Options that mean the same in several commands."""

from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource


def _if_given(context: click.Context, option: click.Parameter, value: float) -> float | None:
    source = context.get_parameter_source(str(option.name))
    return None if source == ParameterSource.DEFAULT else value


def share_or_word(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    """Read `--until`, which is a number or "parity"."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON instead of the readable report."
)
restart_option = click.option(
    "--restart",
    type=float,
    default=0.15,
    callback=_if_given,
    metavar="P",
    help="The probability that the walk restarts at each step: 1 minus the damping factor.",
)
damping_option = click.option(
    "--damping", type=float, metavar="D", help="Instead of --restart, 1 minus it, such as 0.85."
)
store_option = click.option(
    "--out", required=True, metavar="STORE", help="The store to write: a folder or a URI."
)
operation_option = click.option(
    "--operation",
    type=click.Choice(["rewire", "add", "delete"]),
    default="rewire",
    help="What a move does to an edge.",
)
source_option = click.option(
    "--source", metavar="NODE", help="Raise the share in this node's personalised view."
)
sources_option = click.option(
    "--sources", metavar="FILE|P%", help="Do so for the listed nodes, or for a sample."
)
max_memory_option = click.option(
    "--max-memory", metavar="SIZE",
    help="The most private memory for any one process, such as 4GB. A larger graph is worked on "
    "in partitions.  [default: what is free]",
)  # fmt: skip
_workers_option = click.option(
    "--workers", type=int, metavar="N",
    help="Ray actors, for work that uses them; 0 runs without Ray.  [default: one per free CPU]",
)  # fmt: skip
_address_option = click.option(
    "--address", metavar="RAY_ADDRESS", help="A running Ray cluster for those actors."
)


def resources(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --max-memory, --workers and --address."""
    return max_memory_option(_workers_option(_address_option(command)))
