"""`fairwire nightly`."""

from __future__ import annotations

import json

import click

from fairwire._cli.graph_input import GraphInput
from fairwire._cli.options import json_option
from fairwire._cli.running import UNFAIR
from fairwire._report.words import printable


@click.command()
@click.argument("job_file", metavar="JOB.toml")
@json_option
def nightly(job_file: str, as_json: bool) -> None:
    """Run the audit, and the plan, that a job file describes."""
    from fairwire._jobs import read_job
    from fairwire._planning.plan import summary_json

    job = read_job(job_file)
    audit, plan = job.run(GraphInput(job.path, job.options).read())
    if as_json:
        summary = None if plan is None else json.loads(summary_json(plan))
        click.echo(
            json.dumps({"out": job.out, "audit": audit.to_dict(), "plan": summary}, indent=2)
        )
    else:
        from fairwire._report.audit import audit_report
        from fairwire._report.layout import show
        from fairwire._report.plan import plan_report

        show([*audit_report(audit, job.out), *(() if plan is None else plan_report(plan, job.out))])
    if job.fail_if_unfair and audit.unfair_groups:
        labels = ", ".join(f'"{label}"' for label in audit.unfair_groups)
        click.echo(printable(f"Below target: {labels}."), err=True)
        raise click.exceptions.Exit(UNFAIR)
