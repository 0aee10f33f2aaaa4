"""An edge file comes back in its own form, and reads as exactly the rewired graph."""

import gzip
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from tests.apply.conftest import edges_of, plan_of, ring

IDS = ["1", "007", "a b", "#x", 'q"', "=1,2", " pad ", "é;"]


def rewritten(content, *moves, name="edges.csv", out="new.csv", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    fairwire.apply(name, plan_of(fairwire.read(name, **options), *moves), out=out, **options)
    return Path(out).read_bytes()


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.sampled_from(["rewire", "add", "delete"]))
def test_any_table_reads_back_rewired_and_then_restored(tmp_path_factory, seed, operation):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("edges")
    rows = pl.DataFrame(
        {
            "note": rng.choice(["x", "y z"], 14),
            "source": rng.choice(IDS, 14),
            "target": rng.choice(IDS, 14),
            "weight": pl.Series(rng.choice([0, 0.1, 0.7, 3], 14)).cast(pl.Float32),
        }
    )
    first, second, third = (folder / f"{n}{rng.choice(['.csv', '.parquet'])}" for n in "abc")
    if first.suffix == ".csv":
        rows.write_csv(first, separator=str(rng.choice([*",;\t "])), quote_style="non_numeric")
    else:
        rows.write_parquet(first)
    nodes = pl.DataFrame({"id": IDS, "group": [*"abbbabba"]})
    options = {"nodes": nodes, "weight_col": "weight" if rng.random() < 0.6 else None}
    undirected = bool(rng.random() < 0.4)
    graph = fairwire.read(first, undirected=undirected, **options)
    plan = fairwire.rewire(graph, group="a", budget=5, method="exact", operation=operation)
    fairwire.apply(first, plan, out=second, undirected=undirected, **options)
    share = fairwire.audit(fairwire.read(second, **options)).groups["a"].pagerank_share
    assert share == pytest.approx(plan.share_after, abs=1e-8)
    fairwire.apply(second, plan, out=third, reverse=True, **options)
    assert fairwire.read(third, **options).fingerprint == graph.fingerprint


def test_the_dialect_and_the_other_columns_stay(here):
    before = '# export\r\nwhen;from;to;w\r\n"a;b";007;é;0,50\r\nnow;é;7;2\r\n;7;é;1e0\r\n'
    after = rewritten(before.encode("utf-16"), ("007", "é", "7"), weight_col="w")
    assert after == before.replace("007;é", "007;7").encode("utf-16")


def test_compression_follows_the_name(here):
    after = rewritten("3\n1\t2\n2\t3\n", ("1", "2", "3"), out="new.txt.gz")
    assert gzip.decompress(after) == b"3\n1\t3\n2\t3\n"


def test_repeats_move_together_and_a_row_of_weight_zero_stays(here):
    after = rewritten("1,2,0.1\n1,2,0\n2,3,1\n1,2,0.2\n", ("1", "2", "3"), weight_col=3)
    assert after == b"1,3,0.1\n1,2,0\n2,3,1\n1,3,0.2\n"


def test_an_edge_that_moves_twice_keeps_its_row(here):
    moves = ("1", "2", "4"), ("1", "3", "2"), ("1", "4", "3")
    assert rewritten("1,2,x\n1,3,y\n4,1,z\n", *moves) == b"1,3,x\n1,2,y\n4,1,z\n"


def test_an_undirected_file_becomes_directed_and_says_so(here, caplog):
    after = rewritten("1 2\n2 3\n3 3\n", ("1", "2", "3"), undirected=True)
    assert after == b"1 3\n2 1\n2 3\n3 2\n3 3\n"
    assert "without undirected" in caplog.text


def test_a_matrix_market_banner_stays_true(here):
    banner = "%%MatrixMarket matrix coordinate pattern "
    after = rewritten(banner + "symmetric\n3 3 2\n2 1\n3 2\n", ("1", "2", "3"), out="new.mtx")
    assert after.decode() == banner + "general\n3 3 4\n2 1\n1 3\n3 2\n2 3\n"


def test_a_node_that_loses_its_last_edge_is_never_dropped(here):
    move = "1", "2", None
    with pytest.raises(
        fairwire.InputError, match=r'without any edge, such as "2".*give it with nodes,'
    ):
        rewritten("1,2\n1,3\n", move)
    assert [path.name for path in here.iterdir()] == ["edges.csv"]
    nodes = pl.DataFrame({"id": [1, 2], "group": ["a", "b"]})
    assert rewritten("1,2\n1,3\n", move, nodes=nodes) == b"1,3\n"
    assert rewritten("1,2,5\n1,3,1\n", move, weight_col=3) == b"1,3,1\n2,2,0.0\n"


def test_parquet_keeps_its_types_where_they_hold_the_new_values(here):
    rows = pl.DataFrame({"src": [1, 1, 4], "dst": [2, 3, 2], "n": [1, 2, 5], "tags": [["x"]] * 3})
    rows.write_parquet("edges.parquet")
    options = {"weight_col": "n", "nodes": pl.DataFrame({"id": ["1", "z"], "group": [*"ab"]})}
    graph = fairwire.read("edges.parquet", **options)
    fairwire.apply("edges.parquet", plan_of(graph, ("1", "2", "4")), out="a.parquet", **options)
    assert pl.read_parquet("a.parquet").schema == rows.schema
    fairwire.apply("edges.parquet", plan_of(graph, ("1", None, "z")), out="b.parquet", **options)
    assert pl.read_parquet("b.parquet").row(-1) == ("1", "z", 1.5, None)


@pytest.mark.parametrize("name", ["new.csv", "new.tsv.zst", "new.parquet"])
def test_a_store_gives_an_edge_file_with_the_users_ids(here, name):
    graph = ring(*IDS)
    fairwire.ingest(graph, out="store")
    fairwire.apply("store", plan_of(graph, ("1", "007", "#x")), out=name)
    expected = set(edges_of(graph)) - {("1", "007")} | {("1", "#x")}
    assert set(edges_of(fairwire.read(name, nodes="store/nodes"))) == expected


def test_a_move_across_id_spaces_takes_them_out_of_the_header(here):
    content = ":START_ID(User),:END_ID(Page),:TYPE\n1,7,LIKES\n2,7,LIKES\n"
    expected = b":START_ID,:END_ID,:TYPE\n1,2,LIKES\n2,7,LIKES\n"
    assert rewritten(content, ("1", "7", "2"), source_col=":START_ID(User)") == expected


def test_a_new_weight_reads_back_among_decimal_commas(here):
    content = rewritten("1;2;0,25\n1;3;2\n4;1;1\n", ("1", None, "4"), weight_col=3)
    assert content == b"1;2;0,25\n1;3;2\n4;1;1\n1;4;1.1250\n"
