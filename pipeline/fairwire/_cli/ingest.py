"""`fairwire ingest`."""

from __future__ import annotations

import json

import click

from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import json_option, resources, store_option
from fairwire._runtime.process import environment


@graph_command
@store_option
@resources
@json_option
def ingest(
    graph: GraphInput,
    out: str,
    max_memory: str | None,
    workers: int | None,
    address: str | None,
    as_json: bool,
) -> None:
    """Turn an edge file and its node table into a store.

    It runs in this process, and starts no actors: --workers bounds the threads that parse.
    """
    # Polars sizes its pool of threads once, so only a process of our own may bound it.
    threads = {"POLARS_MAX_THREADS": str(workers)} if workers and workers > 0 else {}
    with environment(threads):
        from fairwire._verbs import ingest as _ingest

        report = _ingest.ingest(
            graph.path, out=out, max_memory=max_memory, workers=workers, address=address,
            **graph.options,
        )  # fmt: skip
    if as_json:
        click.echo(json.dumps(report.to_dict(), indent=2))
    else:
        from fairwire._report.terminal.ingest import ingest_report
        from fairwire._report.terminal.layout import show

        show(ingest_report(report.to_dict(), out))
