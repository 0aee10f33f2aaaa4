import json

import polars as pl
import pytest

import fairwire

HUB = (0.15 / 4 + 0.85) / 1.85


def test_audit_prints_only_json_and_writes_the_same(cli, star, tmp_path):
    code, out, err = cli("audit", *star, "--json", "--out", "audit")
    printed = json.loads(out)
    assert (code, err, printed["nodes"], printed["edges"]) == (0, "", 4, 6)
    assert printed["groups"]["hub"]["population_share"] == 0.25
    assert printed["groups"]["hub"]["pagerank_share"] == pytest.approx(HUB, abs=1e-8)
    assert (tmp_path / "audit" / "audit.json").read_text() == out


def test_audit_passes_on_the_restart(cli, star):
    groups = json.loads(cli("audit", *star, "--json", "--restart", 0.5).out)["groups"]
    assert groups["hub"]["pagerank_share"] == pytest.approx((0.5 / 4 + 0.5) / 1.5, abs=1e-8)


def test_audit_prints_a_table(cli, star):
    rows = [line.split() for line in cli("audit", *star).out.splitlines()]
    assert ["hub", "1", "25.00%", "47.97%", "1.919", "+22.97", "25.00%", "fair"] in rows
    assert ["leaf", "3", "75.00%", "52.03%", "0.694", "-22.97", "75.00%", "unfair"] in rows


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("", 0),
        ("--fail-if-unfair", 3),
        ("--fail-if-unfair --group hub", 0),
        ("--fail-if-unfair --group hub --group leaf", 3),
        ("--fail-if-unfair --group leaf --target 0.5", 0),
        ("--fail-if-unfair --group hub --target 0.5", 3),
    ],
)
def test_unfairness_fails_the_run_only_on_request(cli, star, options, code):
    outcome = cli("audit", *star, "--json", *options.split())
    assert outcome.code == code
    assert json.loads(outcome.out)["nodes"] == 4


@pytest.mark.parametrize("command", [["audit"], ["ingest", "--out", "store"]])
def test_labels_are_shown_whole_and_never_interpreted(cli, star, command):
    labels = ["[bold]x[/red] :smile:", "long label " * 30 + "end", "a\x1b[2Jb"]
    pl.DataFrame({"id": [*"abc"], "group": labels}).write_parquet("odd.parquet")
    code, out, _ = cli(*command, star[0], "--nodes", "odd.parquet")
    assert code == 0
    for shown in (*labels[:2], r"a\x1b[2Jb"):
        assert any(line.startswith(shown) for line in out.splitlines())
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("audit missing.csv --restart 1.5", "--restart is"),
        ("audit missing.csv --restart nan", "--restart is"),
        ("audit missing.csv --group a --target 40", "--target is 40"),
        ("audit missing.csv --out edges.csv/audit", "Cannot write"),
        ("ingest missing.csv --out edges.csv", "Cannot write"),
        ("audit missing.csv", "missing.csv"),
        ("audit edges.csv", "--nodes"),
        ("audit edges.csv --nodes nodes.csv --group nobody", '"hub" (1), "leaf" (3)'),
        ("audit edges.csv --alpha 0.85", "--alpha"),
        ("generate --size 3 --edges 100 --out store", "too many"),
        ("generate --size many --edges 100 --out store", "--size"),
    ],
)
def test_bad_input_exits_with_2_and_bad_options_are_noticed_first(
    cli, star, tmp_path, arguments, message
):
    code, out, err = cli(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["edges.csv", "nodes.csv"]


def test_audit_does_not_write_over_its_node_table(cli, star):
    pl.read_csv("nodes.csv").write_parquet("nodes.parquet")
    code, _, err = cli("audit", "edges.csv", "--nodes", "nodes.parquet", "--out", ".")
    assert code == 2
    assert "would replace an input" in err
    assert pl.read_parquet("nodes.parquet").columns == ["id", "group"]


def test_an_unused_weight_column_is_a_warning_on_stderr(cli, star):
    pl.read_csv("edges.csv").with_columns(weight=2).write_csv("edges.csv")
    code, out, err = cli("audit", *star, "--json")
    assert (code, json.loads(out)["weighted"]) == (0, False)
    assert err.startswith("Warning: ")
    assert "--weight-col weight" in err


def test_a_store_gives_the_same_audit_as_its_files(cli, star):
    code, out, _ = cli("ingest", *star, "--undirected", "--out", "store", "--json")
    assert (code, json.loads(out)["merged"]) == (0, 3)
    assert cli("audit", "store", "--json") == cli("audit", *star, "--json")


def test_generate_stores_what_the_function_returns(cli):
    options = "--size 200 --edges 900 --seed 4 --minority 0.2 --sinks 0.1 --weighted --out store"
    assert cli("generate", *options.split()).code == 0
    expected = fairwire.generate(200, 900, seed=4, minority=0.2, sinks=0.1, weighted=True)
    assert fairwire.read("store").fingerprint == expected.fingerprint
