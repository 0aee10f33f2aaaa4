"""`compare` against separate plans, through the API and the command line."""

import json
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from polars.testing import assert_frame_equal
from scipy.stats import wasserstein_distance

import fairwire
from fairwire._cli import main
from fairwire._report import plot
from fairwire._verbs.compare import request
from tests.planning.brute import Brute, graph_of, random_graph

SAMPLE = Path(__file__).parents[1] / "samples" / "comparison-v1"
ALL = ["exact", "fast", "fast-paper", "mfrec", "repbublik", "random"]
OPTIONS = {"group": "a", "budget": 3, "forests": 20, "workers": 0}


@pytest.fixture(scope="module")
def graph():
    return random_graph(3, nodes=25)


def separate_plan(graph, method, seed, **options):
    if method == "fast-paper":
        method, options = "fast", options | {"resample_every": 1, "refine": False}
    return fairwire.rewire(graph, method=method, seed=seed or 0, **OPTIONS | options)


@pytest.mark.parametrize("options", [{}, {"source": "0", "restart": 0.3}])
def test_the_figures_are_medians_over_separate_plans(graph, options):
    found = fairwire.compare(graph, methods=ALL[::-1], seeds=3, seed=4, **OPTIONS, **options)
    before = Brute(graph, **options).share()
    best = separate_plan(graph, "exact", None, **options).share_after
    assert found.table["method"].to_list() == ALL
    for row in found.table.iter_rows(named=True):
        seeds = [None] if row["method"] in ("exact", "mfrec") else [4, 5, 6]
        plans = [separate_plan(graph, row["method"], seed, **options) for seed in seeds]
        ends = [plan.share_after for plan in plans]
        assert row["runs"] == len(seeds)
        assert row["share_after"] == median(ends)
        assert row["share_of_gain"] == pytest.approx((median(ends) - before) / (best - before))
        assert row["relative_error"] == pytest.approx(median(abs(e / best - 1) for e in ends))
        runs = found.rounds.filter(method=row["method"]).partition_by("seed")
        for seed, plan, run in zip(seeds, plans, runs, strict=True):
            assert run["seed"][0] == seed
            assert run["share"].to_list() == pytest.approx([before, *plan.moves["share_after"]])


def test_every_run_has_the_same_sample_of_sources(graph):
    found = fairwire.compare(graph, methods="random", sources="20%", **OPTIONS)
    sources = found.summary["settings"]["sources"]
    assert len(sources) == 5
    for seed in range(3):
        brute = Brute(graph)
        for row in separate_plan(graph, "random", seed, sources=sources).moves.to_dicts():
            brute.make(row)
        shares, inside = brute.organic(), brute.labels == "a"
        last = found.rounds.filter(method="random", seed=seed).row(-1, named=True)
        assert last["share"] == pytest.approx(shares[list(map(int, sources))].mean())
        distance = wasserstein_distance(shares[inside], shares[~inside])
        assert last["wasserstein"] == pytest.approx(distance)
        own = np.isin(range(graph.nodes), list(map(int, sources)))
        distance = wasserstein_distance(shares[own & inside], shares[own & ~inside])
        assert last["source_wasserstein"] == pytest.approx(distance)


@pytest.mark.usefixtures("ray_session")
def test_ray_gives_the_same_figures(graph):
    alone, spread = (
        fairwire.compare(graph, methods=ALL, seeds=2, **OPTIONS | {"workers": workers})
        for workers in (0, 2)
    )
    assert_frame_equal(alone.rounds, spread.rounds, check_exact=True)
    assert_frame_equal(alone.table.drop("seconds"), spread.table.drop("seconds"), check_exact=True)


def test_the_default_methods_are_those_that_can_do_the_operation(graph):
    found = fairwire.compare(graph, operation="delete", seeds=1, **OPTIONS)
    assert found.table["method"].to_list() == ["exact", "fast", "random"]
    best = separate_plan(graph, "exact", None, operation="delete")
    assert found.table["share_after"][0] == best.share_after


def test_without_any_gain_there_is_no_share_of_gain(tmp_path):
    complete = graph_of(1 - np.eye(3), "abb")
    found = fairwire.compare(complete, out=tmp_path, **OPTIONS)
    assert found.table["share_of_gain"].null_count() == found.table.height == 5
    assert json.loads((tmp_path / "comparison.json").read_text()) == found.summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["quick"]}, "Give one of: exact, fast, fast-paper"),
        (
            {"methods": ["mfrec"], "operation": "add"},
            "choose from: exact, fast, fast-paper, batch, ran",
        ),
        ({"operation": "swap"}, "rewire, add, delete"),
        ({"source": "0", "sources": "10%"}, "not both"),
        ({"source": "nobody"}, "is not a node"),
        ({"sources": "0%"}, "above 0%"),
        ({"group": ["a", "b"]}, "single group"),
        ({"group": "z"}, "labels that exist"),
        ({"budget": 0}, "^budget is 0"),
        ({"budget": None}, "^budget is"),
        ({"seeds": 0}, "^seeds is 0"),
        ({"restart": 1}, "between 0 and 1"),
        ({"out": __file__}, "not a folder"),
    ],
)
def test_bad_options_are_refused_before_any_run(graph, options, message, monkeypatch):
    monkeypatch.delattr(request, "open_pool")
    with pytest.raises(fairwire.InputError, match=message):
        fairwire.compare(graph, **OPTIONS | options)


def test_a_curve_is_the_median_and_a_short_run_keeps_its_last_value():
    rounds = pl.DataFrame(
        {"seed": [0, 0, 0, 1, 1, 2, 2, 2], "round": [0, 1, 2, 0, 1, 0, 1, 2]}
    ).with_columns(method=pl.lit("random"), share=pl.Series([1.0, 2, 9, 1, 5, 1, 3, 4]))
    axes = Figure().subplots()
    plot.draw_curves(axes, rounds, {"random": {"color": "blue"}}, "share")
    assert axes.lines[0].get_ydata().tolist() == [1, 3, 5]


def test_a_failed_plot_leaves_the_earlier_files(graph, tmp_path, monkeypatch):
    fairwire.compare(graph, methods=[], out=tmp_path, **OPTIONS)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(plot, "save_plot", full)
    with pytest.raises(fairwire.FairwireError, match="No space"):
        fairwire.compare(graph, methods=["random"], out=tmp_path, **OPTIONS)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def command(folder, label="a"):
    """The command that wrote the sample."""
    edges, nodes = folder / "edges.csv", folder / "nodes.csv"
    edges.write_text("source,target\n1,2\n1,3\n2,3\n2,4\n3,1\n4,1\n4,5\n5,1\n")
    nodes.write_text(f"id,group\n1,b\n2,b\n3,b\n4,{label}\n5,{label}\n")
    options = "--budget 2 --method random --seeds 2 --workers 0"
    paths = [str(edges), "--nodes", str(nodes), "--out", str(folder / "out")]
    return ["compare", *paths, "--group", label, *options.split()]


def test_the_format_is_that_of_the_sample(tmp_path, capsys):
    assert main([*command(tmp_path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((tmp_path / "out" / "comparison.json").read_text())

    def settled(value):
        if isinstance(value, dict):
            varying = ("seconds", "version")
            return {key: key in varying or settled(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(settled, value))
        return round(value, 6) if isinstance(value, float) else value

    assert settled(printed) == settled(json.loads((SAMPLE / "comparison.json").read_text()))
    assert_frame_equal(
        *(pl.read_parquet(folder / "comparison.parquet") for folder in (tmp_path / "out", SAMPLE))
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", [[], ["--source", "1"], ["--sources", "100%"]])
def test_the_report_and_plot_take_any_label(tmp_path, capsys, problem):
    label = r"$\nosuch{$ [red] 女"
    assert main([*command(tmp_path, label), *problem]) == 0
    out, err = capsys.readouterr()
    assert label in out
    assert "100.00%" in next(line for line in out.splitlines() if line.startswith("exact"))
    assert ("Wasserstein" in out) == ("--sources" in problem)
    assert err == ""
    assert imread(tmp_path / "out" / "comparison.png").std() > 0


def test_a_bad_combination_exits_with_2_before_the_graph_is_read(tmp_path, capsys):
    options = "--group a --budget 1 --method repbublik --operation delete"
    assert main(["compare", "absent.csv", "--out", str(tmp_path / "out"), *options.split()]) == 2
    assert "only rewires" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("bounds", "recorded"),
    [
        ({}, (2, 0.5)),
        ({"max_lift": 1.1}, (1.1, 0.5)),
        ({"max_lift": np.inf, "max_loss": 1}, (None, None)),
    ],
)
def test_batch_runs_on_request_within_its_bounds(graph, tmp_path, bounds, recorded):
    found = fairwire.compare(graph, methods="batch", out=tmp_path, **OPTIONS, **bounds)
    plan = separate_plan(graph, "batch", None, **bounds)
    assert found.table["method"].to_list() == ["exact", "batch"]
    assert found.summary["methods"]["batch"]["share_after"] == plan.share_after
    settings = json.loads((tmp_path / "comparison.json").read_text())["settings"]
    assert (settings["max_lift"], settings["max_loss"]) == recorded


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_lift": 3}, "not among the methods"),
        ({"methods": "batch", "max_loss": 2}, "max_loss is 2"),
        ({"methods": "batch", "source": "0"}, "global PageRank only"),
    ],
)
def test_what_batch_cannot_do_is_refused_before_any_run(graph, monkeypatch, options, message):
    monkeypatch.setattr(request, "open_pool", None)
    with pytest.raises(fairwire.InputError, match=message):
        fairwire.compare(graph, **OPTIONS, **options)
