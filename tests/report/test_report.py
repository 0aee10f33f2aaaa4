"""The reports, as a browser sees them."""

import os
import re
import shutil
import subprocess
import threading
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import polars as pl
import pytest

import fairwire
from tests.cli.conftest import cli  # noqa: F401
from tests.nightly.conftest import EDGES, NODES, night  # noqa: F401

LABEL = '<img src=/label>&amp;"{{1}}'
ID = "</td><script src=/id></script>"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --dump-dom"
)


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def browse(tmp_path):
    """Loads a file from a server on loopback; returns the page and the paths asked for."""
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    def load(path):
        command = [browser, *FLAGS.split(), *["--no-sandbox"] * (os.geteuid() == 0)]
        command += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        command += [
            f"--user-data-dir={tmp_path}/profile",
            f"http://127.0.0.1:{server.server_port}/{path}",
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        return Page(done.stdout), asked

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield load
        server.shutdown()


def hostile(frame, *columns):
    return frame.with_columns(pl.format(ID + "{}", column).alias(column) for column in columns)


@pytest.mark.parametrize(
    ("verb", "expected"),
    [
        ("audit", ["below its target", "Shares against population", "Personalised"]),
        ("rewire", ["Planned 5 rewirings", "The share after each move", "Side effects", ID]),
        ("compare", ["The exact method does best", "Share against budget"]),
        ("nightly", ["Trend", "Why the share of", "Edges removed", "Personalised", ID]),
    ],
)
def test_a_report_shows_hostile_names_as_text_and_loads_nothing(browse, night, verb, expected):  # noqa: F811
    edges = hostile(EDGES, "source", "target")
    nodes = hostile(NODES, "id").with_columns(pl.col("group").replace("minority", LABEL))
    graph, options = fairwire.read(edges, nodes=nodes), {"group": LABEL, "out": "results"}
    if verb == "nightly":
        night(1, edges, nodes), night(2, edges[20:], nodes)
    elif verb == "audit":
        fairwire.audit(graph, **options)
    elif verb == "rewire":
        fairwire.rewire(graph, budget=5, method="exact", **options)
    else:
        fairwire.compare(graph, budget=5, methods=["random"], workers=0, **options)
    page, asked = browse("results/report.html")
    assert asked == ["/results/report.html"]
    assert "svg" in page.tags
    assert not page.tags & {"img", "script", "iframe"}
    assert "http" not in Path("results/report.html").read_text().replace("http-equiv", "")
    assert [text for text in [LABEL, "Provenance", *expected] if text not in page.text] == []


def test_its_size_does_not_grow_with_the_graph_its_groups_or_the_plan(tmp_path):
    def sizes(nodes, budget):
        graph = fairwire.generate(nodes, 4 * nodes)
        labels = pl.select(id=graph.ids, group=pl.int_range(nodes) % (nodes // 20))
        ends = pl.DataFrame(
            {"source": fairwire._graph.edge_sources(graph), "target": graph.targets}
        )
        graph = fairwire.read(ends, nodes=labels)
        fairwire.audit(graph, out=tmp_path / "audit")
        fairwire.rewire(graph, group="0", budget=budget, method="random", out=tmp_path / "plan")
        return [(tmp_path / name / "report.html").stat().st_size for name in ("audit", "plan")]

    assert sizes(3000, 400) == pytest.approx(sizes(300, 130), rel=0.05)


def test_the_chart_is_scaled_to_the_target_and_the_page_says_what_the_plan_is_worth(tmp_path):
    graph = fairwire.generate(2000, 12_000)
    plan = fairwire.rewire(
        graph, group="minority", budget=2, until=0.6, method="batch", out=tmp_path
    )
    markup = (tmp_path / "report.html").read_text()
    target = float(re.search(r'class="rule"[^>]* y1="([\d.]+)"', markup)[1])
    first, *_, last = map(float, re.findall(r",([\d.]+) ", re.search('points="(.*?)"', markup)[1]))
    closed = (plan.share_after - plan.share_before) / (0.6 - plan.share_before)
    assert (last - first) / (target - first) == pytest.approx(closed, abs=0.002)
    lift = plan.summary["side_effects"]["highest_lift"]
    expected = [
        f"closes {closed:.2%} of the gap",
        f"{lift['id']} ends with {lift['lift']:.2f} times",
        "no node ends with over 2 times its PageRank or loses over 50% of it",
        "top 1% (20 nodes)",
        "fairwire apply GRAPH PLAN/plan.csv --out",
    ]
    assert [text for text in expected if text not in Page(markup).text] == []
