"""Rerun the paper's experiments on a folder of graphs, and write their tables and plots.

    python scripts/paper.py ../shared/data --out paper

Each experiment saves its figures per graph under OUT/results as soon as it has them. The tables
(OUT/tables.md) and plots (OUT/*.png) are then made from all that is saved there, so a run can be
split, repeated in part, or only redrawn.
"""

from __future__ import annotations

import sys
from pathlib import Path
from time import perf_counter

import click
import polars as pl
from experiments import Experiment, Options, correlation, curves, fastv, table, wasserstein
from experiments.subjects import Subject, find_subjects

from fairwire import InputError
from fairwire._cli.exit_codes import run
from fairwire._cluster import open_pool
from fairwire._runtime.files.atomic import check_writable, output_file

EXPERIMENTS: dict[str, Experiment] = {
    "table": table,
    "curves": curves,
    "wasserstein": wasserstein,
    "correlation": correlation,
    "fastv": fastv,
}
_COUNT = click.IntRange(min=1)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("folder", required=False, type=click.Path(True, file_okay=False, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The results' folder.")
@click.option(
    "--experiment", "experiments", multiple=True, type=click.Choice(list(EXPERIMENTS)),
    help="An experiment to run; repeat it for more.  [default: all]",
)  # fmt: skip
@click.option(
    "--graph", "graphs", multiple=True, metavar="NAME[:GROUP]",
    help="books, blogs, dblp_pub, dblp_gender, generated_aminer, generated_linkedin, or any other "
    "subfolder with the group to raise; repeat it for more.  [default: those six]",
)  # fmt: skip
@click.option("--budget", type=_COUNT, default=50, help="The moves, or rounds, of each plan.")
@click.option("--seeds", type=_COUNT, default=5, help="Runs of each random method on a real graph.")
@click.option(
    "--literal-on-generated", is_flag=True,
    help="Run the paper's literal Fast on the generated graphs too. That takes hours.",
)  # fmt: skip
@click.option("--workers", type=int, help="Ray actors; 0 runs without Ray.  [default: one per CPU]")
@click.option("--redraw", is_flag=True, help="Run nothing; make the tables and plots again.")
def paper(
    folder: Path | None,
    out: Path,
    experiments: tuple[str, ...],
    graphs: tuple[str, ...],
    redraw: bool,
    **options: int,
) -> None:
    check_writable(out)
    if not redraw:
        if folder is None:
            raise InputError("Give the folder of graphs, or --redraw to use saved results.")
        subjects = find_subjects(folder, graphs)
        measure(subjects, experiments or tuple(EXPERIMENTS), Options(**options), out)
    click.echo(present(out))


def measure(subjects: list[Subject], names: tuple[str, ...], options: Options, out: Path) -> None:
    """Run each experiment on each graph that it is meant for, and save the figures."""
    with open_pool(options.workers):  # one Ray for all comparisons
        for subject in subjects:
            if not (suited := [name for name in names if EXPERIMENTS[name].suits(subject)]):
                click.echo(f"{subject.title}: none of these experiments is for it.", err=True)
                continue
            graph = subject.load()
            for name in suited:
                started = perf_counter()
                figures = EXPERIMENTS[name].measure(subject, graph, options)
                labelled = figures.with_columns(
                    graph=pl.lit(subject.name),
                    title=pl.lit(subject.title),
                    position=pl.lit(subject.position),
                    budget=pl.lit(options.budget),
                )
                with output_file(out / "results" / name / f"{subject.name}.parquet") as path:
                    labelled.write_parquet(path)
                click.echo(f"{subject.title}, {name}: {perf_counter() - started:.0f} s", err=True)


def present(out: Path) -> str:
    """Write the plots and tables of all saved results, and return the tables."""
    sections = []
    for name, experiment in EXPERIMENTS.items():
        files = sorted((out / "results" / name).glob("*.parquet"))
        if saved := [pl.read_parquet(file, glob=False) for file in files]:
            saved.sort(key=lambda figures: figures["position"][0])
            sections.append(experiment.present(saved, out))
    if not sections:
        raise InputError(f"{out} holds no results. Run an experiment on a graph that it is for.")
    text = "\n\n".join(sections)
    with output_file(out / "tables.md") as path:
        path.write_text(text + "\n", encoding="utf-8")
    return text


if __name__ == "__main__":
    sys.exit(run(paper, None))
