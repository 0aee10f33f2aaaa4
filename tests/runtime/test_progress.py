import io
import sys

import pytest

from fairwire._runtime.progress import duration, fraction_progress, progress, showing_progress

SHOW_CURSOR, ERASE_LINE = "\x1b[?25h", "\x1b[2K"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def wait(monkeypatch):
    """Moves a clock that otherwise stands still."""
    waits = []
    monkeypatch.setattr("fairwire._runtime.progress.monotonic", lambda: sum(waits))
    return waits.append


def test_the_library_is_silent(wait, capsys):
    with progress("Sampling", 2) as advance:
        wait(1000)
        advance(1)
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_an_occasional_line_with_every_open_task(wait, capsys):
    with showing_progress(), progress("Rounds", 5) as next_round:
        next_round()
        with progress("Forests", 4000) as advance:
            for _ in range(40):
                wait(1)
                advance(100)
    assert capsys.readouterr() == (
        "",
        "Rounds: 1 of 5; Forests: 1,500 of 4,000, about 25 seconds left\n"
        "Rounds: 1 of 5; Forests: 3,000 of 4,000, about 10 seconds left\n",
    )


def test_the_time_left_follows_an_estimate_and_leaves_out_set_up_and_resumed_work(wait, capsys):
    with showing_progress(), progress("Planning", done=500) as advance:
        wait(14)
        advance()
        wait(10)
        advance(estimate=1582)
    assert capsys.readouterr().err == "Planning: 502 of about 1,582, about 3 hours left\n"


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_a_fraction_is_shown_with_the_time_left_and_never_goes_back(wait, monkeypatch, stream):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(sys, "stderr", stderr := stream())
    with showing_progress(), fraction_progress("Planning") as reach:
        reach(0.0)
        reach(0.25)
        wait(60)
        reach(0.1)
    assert "25%, about 3 minutes left" in stderr.getvalue()


def test_durations_have_a_unit_that_fits():
    found = list(map(duration, [0.2, 90, 600, 10_000, 1e6, 1e9]))
    assert found == ["1 second", "90 seconds", "10 minutes", "3 hours", "12 days", "32 years"]


def test_short_work_shows_no_bar(wait, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with showing_progress(), progress("Sampling", 2) as advance:
        advance(2)
    assert terminal.getvalue() == ""


def test_bars_are_erased_even_after_an_error(wait, monkeypatch, capsys):
    def work():
        with showing_progress(), progress("Rounds of [red]", 2) as next_round:
            with progress("Forests") as advance:
                wait(1)
                advance(7)
            wait(1)
            next_round()
            raise KeyboardInterrupt

    monkeypatch.setenv("TERM", "xterm")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal := Terminal())
        with pytest.raises(KeyboardInterrupt):
            work()
        assert sys.stderr is terminal
    drawn = terminal.getvalue()
    assert "Rounds of [red]" in drawn
    assert "Forests" in drawn
    assert SHOW_CURSOR in drawn
    assert drawn.endswith(ERASE_LINE)
    assert capsys.readouterr().out == ""
