"""What a night's report says first, and its trend over several nights."""

import html
import re
from pathlib import Path

import polars as pl
import pytest

import fairwire
from tests.cli.conftest import cli  # noqa: F401
from tests.nightly.conftest import EDGES, GRAPH, JOB, NODES, night  # noqa: F401

RANKED = fairwire.audit(GRAPH).per_node.cast({"id": pl.Int32}).sort("pagerank", descending=True)
MINORITY, MAJORITY = (RANKED.filter(group=one)["id"].to_list() for one in ("minority", "majority"))


@pytest.fixture
def report(night):  # noqa: F811
    """Runs a night of a job with one attribute, and returns its page."""

    def run(number, edges=EDGES, nodes=NODES, attribute="group", limits="max_drop = 0.005"):
        job = JOB.replace('"group", "age"', f'"{attribute}"').replace("max_drop = 0.03", limits)
        Path("job.toml").write_text(job)
        night(number, edges, nodes)
        return Path("results/report.html").read_text()

    return run


def lead(page):
    pairs = re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page.partition("</section>")[0])
    return {question: html.unescape(answer) for question, answer in pairs}


def colours(page):
    return {
        label: colour for colour, label in re.findall('color: (#.{6})">●</i> <bdi>(.*?)<', page)
    }


def marks(page):
    found = re.findall(r'class="event" x="([\d.]+)%".*?>(.)<', page)
    return {float(x): symbol for x, symbol in found}


def turned(node):
    """The edges after one node has replaced its links by one to the majority's leader."""
    link = pl.DataFrame({"source": [node], "target": [MAJORITY[0]]}, EDGES.schema)
    return pl.concat([EDGES.filter(pl.col("source") != node), link]).unique()


def test_it_leads_with_the_size_and_cause_of_a_breach_and_shows_one_of_two_groups(report):
    report(1)
    quiet = report(2)
    assert list(lead(quiet)) == ["What happened", "Where it stands", "What to do"]
    assert lead(quiet)["What to do"] == "Nothing."
    assert "Why the share" not in quiet

    edges = turned(MINORITY[0])
    page = report(3, edges)
    removed = EDGES.join(edges, on=["source", "target"], how="anti").height
    ratio = fairwire.audit(fairwire.read(edges, nodes=NODES)).groups["minority"].ratio
    assert f"gets {ratio:.1%} of what the average node gets" in lead(page)["How bad"]
    assert lead(page)["Main cause"].startswith(f"One node removed {removed} links")
    assert "fairwire rewire" in lead(page)["What to do"]
    assert list(colours(page)) == ["minority"]
    assert page.count("Why the share") == page.count("<bdi>members</bdi>") == 1


def test_it_tells_other_causes_apart(report):
    def cause(edges=EDGES, nodes=NODES):
        report(1)
        return lead(report(2, edges, nodes))["Main cause"]

    leader = MINORITY[0]
    others = EDGES.filter(pl.col("source") != leader, pl.col("target") != leader)
    assert cause(others, NODES.filter(pl.col("id") != leader)).startswith("One node left the graph")
    label = pl.when(pl.col("id") == leader).then(pl.lit("majority")).otherwise("group")
    assert cause(nodes=NODES.with_columns(group=label)).startswith("Labels changed")
    label = pl.when(pl.col("id").is_in(MAJORITY[-20:])).then(pl.lit("minority")).otherwise("group")
    assert cause(nodes=NODES.with_columns(group=label)).startswith("The group grew to 35.00%")


def test_a_standing_breach_is_not_blamed_on_a_small_change(report):
    report(1, limits="min_ratio = 0.99")
    cause = lead(report(2, turned(MINORITY[-1]), limits="min_ratio = 0.99"))["Main cause"]
    assert cause == "Nothing new: the group was already below the limit on 2026-03-01."


def test_the_trend_marks_breached_and_broken_nights_also_on_a_broken_one(report):
    assert "<figure>" not in report(1, EDGES[:0])
    fallen = turned(MINORITY[0])
    report(2), report(3, fallen), report(4, fallen)
    page = report(5, EDGES[:100])
    assert marks(page) == {0: "✕", 50: "▼", 100: "✕"}
    assert lead(page)["What to do"].endswith("--date 2026-03-05")


def test_a_group_keeps_its_colour_when_it_is_breached_or_another_appears(report):
    first = colours(report(1, attribute="age"))
    hurt = EDGES.filter((pl.col("target") % 3 != 2) | (pl.col("source") % 5 > 0))
    page = report(2, hurt, attribute="age")
    assert "age2" in lead(page)["What happened"]
    assert colours(page) == first
    age = pl.when(pl.col("id") < 30).then(pl.lit("a new one")).otherwise("age")
    later = colours(report(3, hurt, NODES.with_columns(age=age), attribute="age"))
    assert first.items() < later.items()
    assert len(set(later.values())) == 4
