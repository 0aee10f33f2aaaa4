"""The webhook, against a server on loopback."""

import html
import json
import logging
import socket
import threading
import time
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import polars as pl
import pytest

from fairwire._report import night as night_words
from fairwire._verbs.nightly import notify
from tests.nightly.conftest import EDGES, NODES
from tests.release.test_samples import RELEASE

NOTIFY_ALWAYS = '\n[notify]\nurl_env = "HOOK"\non = ["ok"]\n'
SECRET = "s3cr3t"
MARKUP = "<!channel> *stars* <https://example.com|a> :x: &"
SUMMARY = json.loads((RELEASE / "results/2026-03-01/summary.json").read_text())
BROKEN = SUMMARY["graphs"]["main"] | {"status": "broken", "breaches": [], "attributes": {}}


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        assert self.headers["Content-Type"] == "application/json"
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        answer = self.server.answers.pop(0) if self.server.answers else (200, {})
        if answer == "trickle":
            self.trickle()
        elif answer == "garbage":
            self.wfile.write(f"{self.path}\r\n".encode())
        else:
            self.send_response(answer[0], self.path)  # a server may well repeat the secret
            for header in answer[1].items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(self.path.encode())

    def trickle(self):
        with suppress(OSError):
            self.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
            for _ in range(3000):
                self.wfile.write(b"x")
                time.sleep(0.02)
            return
        self.server.hung_up.set()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        server.posts, server.answers, server.pauses = [], [], []
        server.hung_up = threading.Event()
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/services/{SECRET}\n")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(notify, "sleep", server.pauses.append)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def send(caplog, capsys, monkeypatch):
    """Sends a summary, and returns all that was logged, having checked it for the secret."""

    def run(summary=SUMMARY, timeout=60, retries=2):
        monkeypatch.setattr(logging.getLogger("fairwire"), "propagate", True)
        with caplog.at_level(logging.DEBUG):
            notify.send(summary, url_env="HOOK", timeout=timeout, retries=retries)
        assert SECRET not in caplog.text + "".join(capsys.readouterr())
        return caplog.text

    return run


def texts(post):
    return [post["text"], *(block["text"]["text"] for block in post["blocks"])]


def test_a_breach_is_told_with_its_cause_and_labels_stay_text(night, hook, send):
    nodes = NODES.with_columns(pl.col("group").replace("minority", MARKUP))
    members = nodes.filter(group=MARKUP)["id"].to_list()
    night(1, EDGES, nodes)
    night(2, EDGES.filter(~pl.col("target").is_in(members[::4])), nodes)
    summary = json.loads(Path("results/summary.json").read_text())
    assert send(summary) == ""
    (post,) = hook.posts
    assert post["mrkdwn"] is post["unfurl_links"] is False
    assert {(one["text"]["type"], one["text"]["emoji"]) for one in post["blocks"]} == {
        ("plain_text", False)
    }
    sent = "\n".join(texts(post))
    assert not {"<", ">"} & set(sent)
    expected = [MARKUP, "breached on 2026-03-02", "Main cause: ", "What to do: ", summary["report"]]
    assert [text for text in expected if text not in html.unescape(sent)] == []


def test_one_sentence_shows_in_the_terminal_the_page_and_the_notice(cli, night, hook, monkeypatch):
    night(1)
    Path("job.toml").write_text(Path("job.toml").read_text() + NOTIFY_ALWAYS)
    monkeypatch.setattr(night_words, "headline", lambda _: "Worded once.")
    printed = cli("nightly", "job.toml", "--date", "2026-03-01")[1]
    (post,) = hook.posts
    for shown in printed, Path("results/report.html").read_text(), post["text"]:
        assert "Worded once." in shown


@pytest.mark.parametrize("character", ["x", "&", "\n", "😀"])
def test_a_message_stays_within_slacks_limits(hook, send, character):
    long = character * 5000
    graph = BROKEN | {"verdict": long, "warnings": [long]}
    graphs = {f"{number}{long}": graph for number in range(60)}
    send(
        SUMMARY | dict.fromkeys(("job", "job_name", "verdict", "report"), long) | {"graphs": graphs}
    )
    (post,) = hook.posts
    fallback, header, *sections = (len(text.encode("utf-16-le")) // 2 for text in texts(post))
    assert header <= 150
    assert 0 < min(sections) <= max(fallback, *sections) <= 3000
    assert len(post["blocks"]) <= 50
    assert "all 60 graphs" in texts(post)[-1]
    assert "&" not in "".join(texts(post)).replace("&amp;", "")


def test_it_retries_with_growing_pauses_or_as_late_as_the_server_asks(hook, send):
    date = formatdate(time.time() + 1000, usegmt=True)
    hook.answers += [(503, {}), (500, {"Retry-After": "soon"})]
    hook.answers += [(429, {"Retry-After": "30"}), (429, {"Retry-After": date})]
    assert send(timeout=3600, retries=9) == ""
    assert len(hook.posts) == 5
    assert hook.pauses == [1, 2, 30, pytest.approx(1000, abs=100)]


@pytest.mark.parametrize(
    ("answer", "attempts", "words"),
    [
        ((500, {}), 3, "HTTP 500 (3 attempts)"),
        ("garbage", 3, "BadStatusLine"),
        ((404, {}), 1, "HTTP 404. Check the URL"),
        ((302, {"Location": "/elsewhere"}), 1, "HTTP 302. Check the URL"),
        ((429, {"Retry-After": "61"}), 1, "no time for another attempt"),
    ],
)
def test_a_refusal_is_a_warning(hook, send, answer, attempts, words):
    hook.answers += [answer] * 5
    assert words in send()
    assert len(hook.posts) == attempts


def test_the_time_limit_holds_against_a_server_that_trickles(hook, send):
    hook.answers.append("trickle")
    assert "did not answer in time" in send(timeout=1)
    assert hook.hung_up.wait(30)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("", "HOOK is not set"),
        (SECRET, "not an http or https URL"),
        (f"file:///{SECRET}", "not an http or https URL"),
        (f"http://[{SECRET}", "not an http or https URL"),
        (f"http://127.0.0.1:{SECRET}/", "not an http or https URL"),
        (f"http://me:{SECRET}@127.0.0.1:PORT/", "without a user name"),
        (f"http://127.0.0.1:PORT/a {SECRET}", "not an http or https URL"),
        (f"https://127.0.0.1:PORT/{SECRET}", "ConnectionRefusedError (3 attempts)"),
    ],
)
def test_a_bad_url_is_a_warning_that_does_not_show_it(hook, send, monkeypatch, url, words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HOOK", url.replace("PORT", str(closed.getsockname()[1])))
        assert words in send()
