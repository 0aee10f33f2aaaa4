"""`fairwire audit`."""

from __future__ import annotations

import click

from fairwire._cli.exit_codes import UNFAIR
from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import damping_option, json_option, resources, restart_option
from fairwire._report.formatting import printable


@graph_command
@click.option(
    "--group",
    multiple=True,
    metavar="LABEL",
    help="A group to look at closely; may be repeated. By default, all.",
)
@click.option(
    "--target",
    type=float,
    metavar="SHARE",
    help="The fair share of each named group, such as 0.4. By default, its share of the nodes.",
)
@restart_option
@damping_option
@click.option(
    "--out", metavar="DIR", help="Also write audit.json, nodes.parquet and report.html here."
)
@resources
@json_option
@click.option(
    "--fail-if-unfair",
    is_flag=True,
    help="Exit with code 3 if a named group (without --group, any group) is below its target.",
)
def audit(
    graph: GraphInput,
    group: tuple[str, ...],
    target: float | None,
    restart: float | None,
    damping: float | None,
    out: str | None,
    max_memory: str | None,
    workers: int | None,
    address: str | None,
    as_json: bool,
    fail_if_unfair: bool,
) -> None:
    """Measure each group's share of PageRank and of the top."""
    from fairwire._cluster import check_pool
    from fairwire._formats import AUDIT, json_text
    from fairwire._rank import DEFAULT_RESTART, choose_restart
    from fairwire._runtime.memory import memory_limit
    from fairwire._verbs import audit as _audit

    chosen = choose_restart(restart, damping, warn=False)  # `audit` warns
    _audit.check_audit(group=group, target=target, restart=chosen)
    check_pool(workers, address)
    if out is not None:
        graph.check_out(out, AUDIT)
    restart = DEFAULT_RESTART if restart is None else restart
    with memory_limit(max_memory), graph.open() as opened:
        result = _audit.audit(
            opened, group=group, target=target, restart=restart, damping=damping,
            workers=workers, address=address,
        )  # fmt: skip
        if out is not None:
            _audit.save_audit(result, out, graph.arguments())
    if as_json:
        click.echo(json_text(result.to_dict()))
    else:
        from fairwire._report.terminal.audit import audit_report
        from fairwire._report.terminal.layout import show

        show(audit_report(result.to_dict(), out, AUDIT.files))
    if fail_if_unfair and result.unfair_groups:
        labels = ", ".join(f'"{label}"' for label in result.unfair_groups)
        click.echo(printable(f"Below target: {labels}."), err=True)
        raise click.exceptions.Exit(UNFAIR)
