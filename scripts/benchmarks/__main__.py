"""Choose and run benchmarks. Each prints a Markdown table."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

import click

from benchmarks import busy, commands, every_shape, parity, partitioned, patches, repairs, smoothing
from benchmarks.bench import Bench

SUITES: dict[str, Callable[[Bench], None]] = {
    "forests": commands.forests,
    "commands": commands.side_by_side,
    "shapes": every_shape.methods,
    "github": every_shape.github_parity,
    "parity": parity.large_graphs,
    "mutual": parity.both_directions,
    "moves": parity.plan_lengths,
    "repairs": repairs.large_graphs,
    "choice": repairs.side_by_side,
    "long": commands.long_plans,
    "drift": commands.drift,
    "night": commands.night,
    "smoothing": smoothing.control,
    "sources": commands.one_source,
    "scale": commands.scale,
    "startup": commands.startup,
    "patches": patches.without_each,
    "busy": busy.busy,
    "partitioned": partitioned.under_a_limit,
    "twitter": partitioned.twitter,
}


@click.command()
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)))
@click.option("--work", type=Path, help="A folder that keeps the generated graphs between runs.")
@click.option("--size", default=1.0, help="A factor on the nodes and edges of every graph.")
@click.option("--data", type=Path, help="The real graphs' folder, for the suites that use them.")
def main(suites: tuple[str, ...], work: Path | None, size: float, data: Path | None) -> None:
    """Run the named benchmarks, or all but `twitter`, the longest by far."""
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(work or Path(scratch), size, data)
        bench.warm_up()
        for name in suites or [name for name in SUITES if name != "twitter"]:
            print(f"\n## {name}\n", flush=True)
            SUITES[name](bench)


if __name__ == "__main__":
    main()
