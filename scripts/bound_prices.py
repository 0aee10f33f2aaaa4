"""Print the price of `batch`'s bounds on GitHub, in moves to parity, as a Markdown table.

    python scripts/bound_prices.py DATA

DATA is the folder that holds github/. docs/measurements/performance.md explains the table.
"""

from __future__ import annotations

import logging
import math
from pathlib import Path
from typing import Any

import click

import fairwire

GROUP = "1"
SCENARIOS: dict[str, dict[str, Any]] = {
    "none": {"max_lift": math.inf, "max_loss": 1},
    "`--max-lift 10 --max-loss 0.9`": {"max_lift": 10, "max_loss": 0.9},
    "`--max-lift 4`": {"max_lift": 4},
    "the defaults": {},
    "the defaults, `--both-directions`": {"both_directions": True},
}
HEADERS = (
    "bounds",
    "moves",
    "gap closed",
    "highest lift",
    "highest loss",
    "nodes with half the rise",
    "part of the top 1%",
)


def figures(plan: fairwire.Plan) -> list[str]:
    """The cells of a plan's row."""
    effects = plan.summary["side_effects"]
    return [
        f"{plan.steps:,}",
        f"{plan.summary['groups'][GROUP]['gap_closed']:.0%}",
        f"{effects['highest_lift']['lift']:,.2f}",
        f"{effects['highest_loss']['loss']:.0%}",
        f"{effects['concentration'][GROUP]['nodes_with_half']:,}",
        "{top_share_before:.0%} to {top_share_after:.0%}".format_map(effects["groups"][GROUP]),
    ]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    logging.getLogger("fairwire").setLevel(logging.ERROR)  # some rows pile up links on purpose
    folder = data / "github"
    try:
        graph = fairwire.read(folder / "edges.csv", nodes=folder / "target.csv", undirected=True)
    except fairwire.InputError as error:
        raise click.BadParameter(str(error), param_hint="DATA") from None
    click.echo(f"| {' | '.join(HEADERS)} |\n{'| --- ' * len(HEADERS)}|")
    for name, options in SCENARIOS.items():
        plan = fairwire.rewire(graph, group=GROUP, until="parity", method="batch", **options)
        click.echo(f"| {' | '.join([name, *figures(plan)])} |")


if __name__ == "__main__":
    main()
