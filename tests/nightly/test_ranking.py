"""The ranking's figures in thresholds and in the history."""

from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._formats import history
from tests.nightly.conftest import GRAPH, JOB_2, breaches, day


@pytest.mark.parametrize(("margin", "breached"), [(0, []), (0.01, [("minority", "min_top_share")])])
def test_too_little_of_the_top_is_a_breach(night, margin, breached):
    top_share = fairwire.audit(GRAPH).groups["minority"].top_share["1%"]
    limit = f'min_top_share = {top_share + margin}\n[audit]\ngroup = "minority"\n'
    Path("job.toml").write_text(JOB_2 + limit)
    for number in 1, 2:
        code, found = night(number)
        assert (code, breaches(found)) == (3 if breached else 0, breached)
    rows = pl.read_parquet("results/history/").filter(group="minority")
    assert rows["top_share_1pct"].to_list() == [top_share] * 2
    inflow = rows.select(pl.sum_horizontal("^inflow_.*$")).to_series()
    assert inflow.to_list() == pytest.approx(rows["pagerank_share"].to_list())
    assert "fairwire_top_share{" in Path("results/metrics.prom").read_text()


def test_a_top_share_over_one_is_refused(night, cli):
    Path("job.toml").write_text(JOB_2 + "min_top_share = 20\n")
    code, _, err = cli("nightly", "job.toml")
    assert (code, "line 9: min_top_share is 20. Give a number from 0 to 1" in err) == (2, True), err


def test_old_files_of_every_graph_are_widened_even_after_an_interruption(night, monkeypatch):
    night(1)
    folder = Path("results/history")
    old = pl.read_parquet(folder).drop(history._RANKING_COLUMNS)
    for graph in "main", "retired":
        for number in range(1, 6):
            rows = old.with_columns(date=pl.lit(day(number)).str.to_date(), graph=pl.lit(graph))
            rows.write_parquet(folder / f"{day(number)}_{graph}.parquet")
    stored = pl.read_parquet(folder)

    def failing(file, rows, write=history._write):
        if file.name.endswith("03_retired.parquet"):
            raise fairwire.FairwireError("The disk is full.")
        write(file, rows)

    with monkeypatch.context() as patch:
        patch.setattr(history, "_write", failing)
        assert night(6)[0] == 1
    assert night(6)[0] == 0
    table = pl.read_parquet("results/history/")
    assert table.filter(pl.col("ndkl").is_null())[stored.columns].equals(stored)
    assert table.drop_nulls("ndkl")["date"].unique().cast(pl.String).to_list() == [day(6)]
