"""`fairwire demo`."""

from __future__ import annotations

import click

# Small enough to plan in seconds, and dense enough that parity lies well within the bounds.
_SIZE = 2_000
_EDGES = 20_000


@click.command()
@click.option("--out", metavar="DIR", help="Keep the plan's files in this folder.")
def demo(out: str | None) -> None:
    """See fairwire at work.

    Audit a generated network, and plan the rewirings that take its minority to parity."""
    import fairwire
    from fairwire._formats import PLAN, check_folder
    from fairwire._report.audit import audit_report
    from fairwire._report.media.terminal import show
    from fairwire._report.plan import plan_report

    if out is not None:
        check_folder(out, PLAN)
    graph = fairwire.generate(_SIZE, _EDGES)
    recipe = f"fairwire generate --size {_SIZE} --edges {_EDGES} --out STORE"
    audit = fairwire.audit(graph, group="minority")
    show(f"A generated network, the same as `{recipe}` makes.", audit_report(audit), "")
    plan = fairwire.rewire(graph, group="minority", until="parity", method="batch", out=out)
    show(plan_report(plan, out))
