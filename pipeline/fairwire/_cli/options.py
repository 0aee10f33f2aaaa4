"""Options that mean the same in several commands."""

import click

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON instead of the readable report."
)
restart_option = click.option(
    "--restart",
    type=float,
    default=0.15,
    metavar="P",
    help="The probability that the walk restarts at each step: 1 minus the damping factor.",
)
store_option = click.option(
    "--out", required=True, metavar="STORE", help="The store to write: a folder or a URI."
)
