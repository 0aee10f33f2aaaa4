"""The command line. It only parses and prints.

A command imports the code that it runs inside its function, so that `--help` and mistakes in usage
are answered at once.
"""

from __future__ import annotations

import gc
from collections.abc import Sequence

import click

from fairwire._cli import demo, nightly, submit, verbs
from fairwire._cli.exit_codes import run
from fairwire._runtime.version import __version__

_EXIT_CODES = (
    "Exit codes: 0 done, 1 the run failed, 2 bad input or usage, "
    "3 a fairness threshold was breached, 130 interrupted."
)


@click.group(
    commands=[
        verbs.apply,
        verbs.audit,
        verbs.compare,
        verbs.generate,
        verbs.ingest,
        verbs.rerank,
        verbs.reweight,
        verbs.rewire,
        demo.demo,
        nightly.nightly,
        submit.submit,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog=_EXIT_CODES,
)
@click.version_option(__version__, message="fairwire %(version)s")
def cli() -> None:
    """Audit each group's share of PageRank, and repair it by new links, weights or scores."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, by default on `sys.argv`, and return its exit code."""
    return run(cli, arguments)


def script() -> int:
    """`main`, for a process that does nothing else."""
    # The libraries make a great many lasting objects, and looking them over again and again, and
    # once more at exit, takes a fifth of a short command.
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()
